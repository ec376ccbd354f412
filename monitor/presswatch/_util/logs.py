"""How the program logs: without ever waiting for the reader, and without flooding them."""

import atexit
import contextlib
import json
import logging
import os
import queue
import sys
import threading
from collections import Counter
from datetime import UTC, datetime

_MOST_WAITING = 1000
_MOST_ALIKE, _WINDOW_S = 10, 60.0


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"at": at, "level": record.levelname.lower(), "message": record.getMessage()}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line | getattr(record, "fields", {}))


class Handler(logging.Handler):
    """Lets ten lines of a kind through each minute, and then says how many it left out."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)
        self._seen: Counter[tuple[object, ...]] = Counter()
        self._since_s = 0.0
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if not 0 <= record.created - self._since_s < _WINDOW_S:
            self._sum_up()
            self._since_s = record.created
        kind = (str(record.msg)[:60], getattr(record, "fields", {}).get("code"))
        self._seen[kind] += 1
        if self._seen[kind] <= _MOST_ALIKE:
            self._put(self.format(record))

    def finish(self) -> None:
        self._sum_up()
        self._put(None)
        self._writer.join(1)

    def _sum_up(self) -> None:
        if left_out := sum(max(0, count - _MOST_ALIKE) for count in self._seen.values()):
            summary = {
                "msg": f"{left_out} more lines like those were left out",
                "levelname": "INFO",
            }
            self._put(self.format(logging.makeLogRecord(summary)))
        self._seen.clear()

    def _put(self, line: str | None) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(line)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError, ValueError):
                # Unbuffered: a daemon thread must not hold a stream's lock at exit.
                os.write(sys.stderr.fileno(), f"{line}\n".encode(errors="replace"))


def start_logging(level: int | str = logging.ERROR, *, as_json: bool = False) -> None:
    handler = Handler()
    handler.setFormatter(
        _Json() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    )
    atexit.register(handler.finish)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("presswatch").setLevel(level)
    # These repeat at every attempt what the monitor says once.
    for name in ("pymodbus", "mqtt", "asyncua", "apprise", "sqlalchemy", "psycopg"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
