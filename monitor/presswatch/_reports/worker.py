"""The process that makes one report for the service, from standard input to standard output."""

import gc
import os
import pickle
import sys

WRONG_INPUT = 65
"""The exit status of a worker that has written why it refuses a form."""
_NICENESS = 5
"""It leaves the monitor three quarters of a core that they share. Much more would starve the report
on a busy computer, as would any priority below normal on Windows."""


def give_way() -> None:
    """Lowers this process's priority. Call it before the imports, which are most of the work."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
    gc.set_threshold(50_000)


def main() -> None:
    give_way()
    from presswatch._store.database import open_database

    # Only the service that started this process writes to its input.
    storage, report = pickle.load(sys.stdin.buffer)
    engine = open_database(storage)
    report.write(sys.stdout.buffer, engine)
    sys.stdout.buffer.flush()
    engine.dispose()
    # The collection at exit would take a fifth of a certificate's time.
    gc.freeze()


if __name__ == "__main__":
    main()
