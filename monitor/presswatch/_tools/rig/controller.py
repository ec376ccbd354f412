"""A controller program that the rig starts afresh for each scenario."""

import contextlib
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence

from presswatch._tools.rig.monitor_under_test import InvalidRunError
from presswatch._util.errors import InputError

_END_S = 3.0
_LAST_BYTES = 300


@contextlib.contextmanager
def started(command: Sequence[str], port: int) -> Iterator[Callable[[], None]]:
    """Yields a check, which raises InvalidRunError if the program has ended."""
    words = [word.replace("{port}", str(port)) for word in command]
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        except OSError as error:
            raise InputError(f"--controller: cannot run {words[0]}: {error.strerror}") from None

        def check() -> None:
            if process.poll() is not None:
                output.seek(max(output.seek(0, 2) - _LAST_BYTES, 0))
                last_line = output.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise InvalidRunError(
                    f"the controller ended with status {process.returncode}: {last_line}"
                )

        try:
            yield check
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_END_S)
            process.kill()
            process.wait()
