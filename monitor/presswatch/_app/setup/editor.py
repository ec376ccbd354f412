"""Reviews and saves an engineer's change to one press, and has the running monitor take it on."""

import asyncio
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import sqlalchemy as sa
from pydantic import JsonValue

from presswatch._app.service.plant import Plant
from presswatch._app.setup.config_file import ReadOnlyError
from presswatch._app.setup.draft import HIDDEN, Draft, Filed, changes, without_secrets
from presswatch._app.setup.mistakes import unusable
from presswatch._app.setup.neighbours import require_own_permit
from presswatch._app.setup.toml_edit import Data, press_text, with_press
from presswatch._core.alarms.codes import CODES
from presswatch._core.judge.verdict import settings_of
from presswatch._core.supervision.setup import (
    changed_keys,
    differences,
    guarding_of,
    present_machine,
)
from presswatch._model.records import AuditEntry, Record, rfc3339
from presswatch._model.records.base import Translatable
from presswatch._model.settings.press import Press
from presswatch._model.settings.shared_plc import same_plc
from presswatch._sources.links import Links
from presswatch._store.accounts import User
from presswatch._util import clock
from presswatch._util.errors import InputError, RefusedError
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)


class Review(Record):
    """What a save would do, or did."""

    press: str
    action: Literal["press_added", "press_changed", "press_removed"]
    changes: dict[str, tuple[JsonValue, JsonValue]]
    """The old value and the new, by dotted key."""
    warnings: list[Translatable]
    saved: bool = False
    read_only: bool
    text: str
    """The press for pasting into the file, with a password as asterisks."""


@dataclass(frozen=True, slots=True)
class _Plan:
    filed: Filed
    text: str
    press: Press | None
    review: Review


class Editor:
    """Made on the monitor's loop. Its methods are for the web server's threads, and may block."""

    def __init__(self, path: Path, plant: Plant, turn: asyncio.Lock) -> None:
        """`turn` is held by whoever brings the monitor in line with the file."""
        self.path, self._plant, self._turn = path, plant, turn
        self._loop = asyncio.get_running_loop()

    def review(self, draft: Draft) -> Review:
        return self._plan(draft).review

    def save(self, draft: Draft, user: User, reason: str) -> Review:
        saving = self._save(draft, user, reason)
        return asyncio.run_coroutine_threadsafe(saving, self._loop).result()

    async def _save(self, draft: Draft, user: User, reason: str) -> Review:
        monitor = self._plant.monitor
        async with self._turn:
            # A press that is added again must find all that was known when it was removed.
            await monitor.outputs.flush()
            if monitor.outputs.recorder.problem:
                raise RefusedError("Nothing was saved, since the audit log cannot be written.")
            plan = await asyncio.to_thread(self._plan, draft)
            review = plan.review
            try:
                await asyncio.to_thread(plan.filed.snapshot.replace, plan.text)
            except ReadOnlyError:
                return review.model_copy(update={"read_only": True})
            details = {"role": user.role, "reason": reason, "changes": review.changes}
            monitor.outputs.add(
                AuditEntry(
                    at=rfc3339(clock.unix_s()),
                    by=user.name,
                    action=review.action,
                    press=review.press,
                    details=details,
                )
            )
            log.info("%s: %s by %s", review.press, review.action, user.name)
            await self._apply(review.press, plan.press)
            await monitor.outputs.flush()
        return review.model_copy(update={"saved": True})

    async def _apply(self, press_id: str, press: Press | None) -> None:
        """Only this press: an edit by hand to another waits for its own reload."""
        monitor = self._plant.monitor
        presses = {running.id: running for running in monitor.config.press} | {press_id: press}
        try:
            await monitor.change_presses([one for one in presses.values() if one])
        except (InputError, sa.exc.SQLAlchemyError) as error:
            log.error("%s: saved, but not applied: %s", press_id, error)
            raise RefusedError(
                "The file was saved, but the monitor could not take it on. See the monitor's log."
            ) from None

    def _plan(self, draft: Draft) -> _Plan:
        filed = Filed(self.path)
        index = filed.index_of(draft)
        own: Data | None = None
        press: Press | None = None
        if draft.table is not None:
            own = filed.own_table(draft)
            press = filed.press(own, password_typed=draft.password is not None)
        press_id = press.id if press else filed.config.press[index].id
        self._require_possible(press_id, press)
        if press:
            # The running ones too, which an edit by hand may not have reached.
            require_own_permit(press, [*filed.config.press, *self._plant.monitor.config.press])
        text = with_press(filed.snapshot.text, index, own)
        changed = {
            key: (old, new) for key, old, new in changes(draft.base or {}, draft.table or {})
        }
        had, has = (
            ((table or {}).get("source") or {}).get("password")
            for table in (filed.tables[index] if draft.base else None, own)
        )
        # Also for the same one again, or the review would tell whether a guess was right.
        if draft.password or (had and not has):
            changed["source.password"] = (HIDDEN if had else None, HIDDEN if has else None)
        review = Review(
            press=press_id,
            action="press_added" if not draft.base else "press_changed" if own else "press_removed",
            changes=changed,
            warnings=self._warnings(
                press_id, press, filed.config.press[index] if draft.base else None
            ),
            read_only=not filed.snapshot.is_writable,
            text=press_text(without_secrets(own)) if own else "",
        )
        return _Plan(filed, text, press, review)

    def _require_possible(self, press_id: str, press: Press | None) -> None:
        runner = self._plant.monitor.runners.get(press_id)
        if press is None:
            # Or it could be added again under another id, with a clean record.
            alarms = runner.watch.alarms() if runner else []
            if any(a.active and a.code in CODES and CODES[a.code].latches for a in alarms):
                raise RefusedError("A press cannot be removed while it has a critical alarm.")
            return
        if runner is None and self._plant.status(press_id):
            raise RefusedError("Another monitor has a press with this id.")
        try:
            Links().open(press)
        except InputError as error:
            raise unusable(error) from None

    def _warnings(self, press_id: str, new: Press | None, filed: Press | None) -> list[str]:
        monitor = self._plant.monitor
        runner, hmi = monitor.runners.get(press_id), monitor.config.hmi
        found: list[str] = []
        if (hmi.modbus_port or hmi.opcua_port) and not (runner and new):
            found.append(
                Phrase("The HMI's list of presses, and their numbers, change at the next restart.")
            )
        if runner is None:
            if new and new.permit and new.permit.places:
                found.append(
                    Phrase(
                        "The monitor will write the permit to this PLC, at the addresses that "
                        "the file gives."
                    )
                )
            return found
        old, status = runner.watch.press, monitor.status(press_id)
        if old.permit and old.permit.places:
            found.append(_permit_warning(old, new))
        if new is None:
            return found
        if filed and (by_hand := differences(old, filed)):
            found.append(
                Phrase(
                    "The file has an edit that the monitor has not taken on yet, in {keys}. "
                    "Saving applies the press as the file will then have it.",
                    keys=", ".join(by_hand),
                )
            )
        machine = changed_keys(present_machine(old), present_machine(new))
        guarding = changed_keys(guarding_of(settings_of(old)), guarding_of(settings_of(new)))
        keys = ", ".join(machine + guarding)
        if keys and status.running_stop_test:
            found.append(Phrase("This cancels the stop test that is running."))
        faster = new.full_speed > old.full_speed
        if (machine or faster) and status.standing.test_valid_until:
            found.append(
                Phrase(
                    "This voids the stop test, which relied on {keys}. The press is not verified "
                    "until it passes a new one.",
                    keys=keys,
                )
            )
        elif guarding and status.standing.test_valid_until:
            found.append(
                Phrase(
                    "This voids the stop test's certificate, which states {keys}. The test's times "
                    "are judged by the new settings; a new certificate needs a new test.",
                    keys=keys,
                )
            )
        return found


def _permit_warning(old: Press, new: Press | None) -> Phrase:
    if new is None:
        return Phrase("The PLC will get no permit from the monitor any more.")
    if not same_plc(old.source, new.source):
        return Phrase("The permit will be written to the same addresses in the new PLC.")
    return Phrase("The permit drops for a moment as the monitor reconnects, which stops the press.")
