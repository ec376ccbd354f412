"""Reads a press by settings that are not saved yet, for the dial. Nothing is stored or written."""

import asyncio
import contextlib
import logging
import secrets
from collections import deque

import numpy as np

from presswatch._app.setup.draft import Draft, Filed
from presswatch._app.setup.mistakes import unusable
from presswatch._app.setup.symptoms import Symptoms
from presswatch._core.kinds import kind_of
from presswatch._model.records.base import Translatable
from presswatch._model.records.motion import Motion
from presswatch._model.samples import Samples
from presswatch._model.settings.position_code import decoded
from presswatch._model.settings.press import Press
from presswatch._sources.links import Links
from presswatch._sources.polling import follow
from presswatch._util import clock
from presswatch._util.errors import InputError
from presswatch._util.tasks import end_tasks
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

_MOST_TRIALS = 4
_ABANDONED_S = 5.0
_SHOWN_S = 0.7
_LEAST_POLL_MS = 20
_REST_MS, _REST_READINGS = 300, 8
_AT_REST = 1.0
"""In degrees of the crank, or mm of the ram."""
_STAND_IN_GUARD = {
    "standard": "nr12",
    "resolution_mm": 14,
    "distance_mm": 100_000,
    "response_ms": 0,
    "control_ms": 0,
}
"""A press needs a guard to be valid, and the dial comes first. No stop is too long for this one."""


class TrialMotion(Motion):
    """The dial's figures, and what else confirms the signals."""

    problem: Translatable | None = None
    guard_clear: bool | None = None
    resting_at: float | None = None
    """The position as `top_count` takes it, while the press stands still."""
    stopped_at_top: bool = False
    symptoms: list[Translatable] = []
    """What a healthy press would not have shown, if these settings were right."""


def trial_press(filed: Filed, draft: Draft) -> Press:
    own = filed.own_table(draft)
    guard = [] if own.get("kind") == "key-clutch" else [_STAND_IN_GUARD]
    return filed.press(own, password_typed=draft.password is not None, guard=guard)


class Trial:
    """The `Sink` of one press on trial. It runs on the web server's loop, away from sampling."""

    def __init__(self, press: Press) -> None:
        if press.source:
            poll_ms = max(press.source.poll_ms, _LEAST_POLL_MS)
            source = press.source.model_copy(update={"poll_ms": poll_ms})
            press = press.model_copy(update={"source": source})
        self.id, self.press = secrets.token_hex(8), press
        self._kind, self._symptoms, self._links = kind_of(press), Symptoms(press), Links()
        self._sensor = press.crank_encoder or press.scale
        try:
            self._link = self._links.open(press)
        except InputError as error:
            raise unusable(error) from None
        self._recent: deque[tuple[float, Samples]] = deque(maxlen=100)
        self._started_s = self._asked_s = clock.monotonic_s()
        self._alive_s: float | None = None
        self._problem: str | None = None

    async def run(self) -> None:
        """Until nobody looks any more."""
        with contextlib.closing(self._links):
            following = asyncio.create_task(follow(self._link, self))
            try:
                while clock.monotonic_s() - self._asked_s < _ABANDONED_S and not following.done():
                    await asyncio.wait([following], timeout=1)
            finally:
                await end_tasks([following])
        if not following.cancelled():
            log.error("a trial of settings failed", exc_info=following.exception())

    def motion(self) -> TrialMotion:
        now_s = self._asked_s = clock.monotonic_s()
        recent = [(at_s, block.columns) for at_s, block in self._recent if at_s > now_s - _SHOWN_S]
        overdue = now_s - (self._alive_s or self._started_s) > self._link.source.lost_ms / 1000
        if overdue or not (recent and self._alive_s):
            problem = self._problem or (Phrase("no samples arrive") if overdue else None)
            return TrialMotion(ago_ms=[], angle_deg=[], brake=None, problem=problem)
        positions = np.array([columns["position"][-1] for _, columns in recent])
        ago_ms, last = [round((now_s - at_s) * 1000, 0) for at_s, _ in recent], recent[-1][1]
        return TrialMotion(
            **self._kind.dial(ago_ms, positions, last).model_dump(),
            guard_clear=bool(last["guard_clear"][-1]) if "guard_clear" in last else None,
            resting_at=self._resting_at(),
            stopped_at_top=self._symptoms.stopped_at_top,
            symptoms=self._symptoms.texts(),
        )

    def _resting_at(self) -> float | None:
        """By the samples' own times, since a buffer's may arrive late and all at once."""
        blocks = [block.columns for _, block in self._recent]
        time_ms, positions = (
            np.concatenate([block[name] for block in blocks]) for name in ("time_ms", "position")
        )
        if time_ms[-1] - time_ms[0] < _REST_MS:
            return None
        moments_ms = time_ms[-1] - np.linspace(_REST_MS, 0, _REST_READINGS)
        positions = positions[np.searchsorted(time_ms, moments_ms, "right") - 1]
        motion = self._kind.dial([], positions, blocks[-1])
        # A coarse encoder's last bit may flicker by more than a degree.
        still = np.ptp(motion.angle_deg or motion.position_mm) <= _AT_REST or (
            self._sensor.unit == "counts" and np.ptp(self._kind.counts(positions)) <= 2
        )
        middle = np.sort(decoded(positions, self._sensor.code))[len(positions) // 2]
        return round(float(middle), 3) if still else None

    def samples(self, samples: Samples, alive_s: float | None) -> None:
        if alive_s is not None:
            self._alive_s, self._problem = alive_s, None
        if np.isfinite(samples.columns["position"][-1]):
            self._recent.append((clock.monotonic_s(), samples))
        self._symptoms.feed(samples, clock.unix_s(), alive=alive_s is not None)

    def interrupt(self) -> None:
        self._symptoms.interrupt(clock.unix_s())
        self._recent.clear()

    def problem(self, cause: str) -> None:
        self._problem = cause

    def note(self, key: str, text: str | None) -> None:
        """Remarks on the link's quality wait for the press's own page."""


class Trials:
    """The few that are running. Its methods are for the web server's loop."""

    def __init__(self) -> None:
        self._running: dict[str, tuple[Trial, asyncio.Task[None]]] = {}

    async def start(self, trial: Trial) -> None:
        # An earlier try of the same press first, since a PLC may take only one connection.
        ending = [key for key, (one, _) in self._running.items() if one.press.id == trial.press.id]
        await self.end(*ending or list(self._running)[: 1 - _MOST_TRIALS])
        task = asyncio.create_task(trial.run())
        self._running[trial.id] = trial, task
        task.add_done_callback(lambda _: self._running.pop(trial.id, None))

    def get(self, trial_id: str) -> Trial | None:
        return self._running[trial_id][0] if trial_id in self._running else None

    async def end(self, *ids: str) -> None:
        await end_tasks(self._running[key][1] for key in ids if key in self._running)
