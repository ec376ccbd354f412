"""Carries a command from another process to the monitor of its press, and the answer back."""

import json
import time
from collections.abc import Collection

import sqlalchemy as sa

from presswatch._model.commands import Command
from presswatch._store import schema
from presswatch._store.database import database_time_s, writing
from presswatch._util import clock
from presswatch._util.errors import RefusedError
from presswatch._util.translation.phrase import dump_with_phrases, restore_phrases

PATIENCE_S = 10.0

_table = schema.commands


class CommandQueue:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def ask(self, command: Command) -> str:
        """Waits for the outcome. A command that nobody took up is withdrawn, never run late."""
        row = {"press": command.press, "body": command.model_dump_json()}
        with writing(self._engine) as connection:
            sent = {"state": "waiting", "outcome": "", "at_s": database_time_s(connection)}
            seq = connection.execute(
                _table.insert().returning(_table.c.seq), row | sent
            ).scalar_one()
        mine = _table.c.seq == seq
        deadline_s = clock.monotonic_s() + PATIENCE_S
        try:
            while clock.monotonic_s() < deadline_s:
                with self._engine.connect() as connection:
                    answer = connection.execute(_table.select().where(mine)).one()
                if answer.state == "refused":
                    body = restore_phrases(json.loads(answer.body))
                    raise RefusedError(body.get("refusal", answer.outcome))
                if answer.state == "done":
                    return str(answer.outcome)
                time.sleep(0.05)
        finally:
            with writing(self._engine) as connection:
                connection.execute(_table.delete().where(mine))
        raise RefusedError(f"the monitor of {command.press} did not answer; see if it is running")

    def take(self, press_ids: Collection[str]) -> dict[int, Command]:
        with self._engine.connect() as connection:
            fresh = _table.c.at_s > database_time_s(connection) - PATIENCE_S
            waiting = (_table.c.press.in_(list(press_ids)), _table.c.state == "waiting", fresh)
            if not connection.scalar(sa.select(_table.c.seq).where(*waiting).limit(1)):
                return {}
        claim = _table.update().where(*waiting).values(state="taken")
        with writing(self._engine) as connection:
            rows = connection.execute(claim.returning(_table.c.seq, _table.c.body)).all()
        return {row.seq: Command.model_validate_json(row.body) for row in sorted(rows)}

    def answer(self, seq: int, outcome: str, *, refused: bool) -> None:
        values = {"state": "refused" if refused else "done", "outcome": outcome}
        if refused:
            # The outcome stays plain English, which an earlier release can show.
            values["body"] = dump_with_phrases({"refusal": outcome})
        with writing(self._engine) as connection:
            connection.execute(_table.update().where(_table.c.seq == seq).values(values))
