"""A monitor's first run: its new file, and the one-time link that makes its first account."""

import contextlib
import os
import secrets
import socket
import threading
from pathlib import Path

from presswatch._app.setup.toml_edit import NO_PRESSES
from presswatch._model.settings.monitor import Http
from presswatch._store.accounts import Accounts, User
from presswatch._util import clock
from presswatch._util.errors import ForbiddenError, InputError

LINK_VALID_S = 3600
_PORTS_TRIED = 20

_NEW_FILE = f"""\
# The settings of a presswatch monitor. Set-up in the browser writes here, and keeps your comments.
# presswatch is advisory, and not a certified safety function.

{NO_PRESSES}
[http]
port = {{port}}
"""


def runs_as_service() -> bool:
    """Whether systemd waits for this process, or a container was started for it."""
    return "NOTIFY_SOCKET" in os.environ or os.getpid() == 1


def is_first_run(path: Path) -> bool:
    """Whether a missing file is surely a new one, and not a slip or a disk that is not mounted."""
    if path.suffix != ".toml" or path.parent != Path() or runs_as_service():
        return False
    return not any(other.suffix.lower() in (".toml", ".db") for other in Path().iterdir())


def create_file(path: Path, port: int | None) -> None:
    """One with no presses. It is private, since set-up may put a PLC's password there."""
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(_NEW_FILE.format(port=_free_port() if port is None else port).encode())
    except OSError as error:
        raise InputError(f"{path}: cannot be made: {error.strerror}") from None


def _free_port() -> int:
    http = Http()
    for port in range(http.port, http.port + _PORTS_TRIED):
        with contextlib.suppress(OSError), socket.create_server((http.host, port)):
            return port
    return http.port


class Invitation:
    """The right to make the first account. Only the console is told its token."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(24)
        self._until_s = clock.monotonic_s() + LINK_VALID_S
        self._used = False
        self._lock = threading.Lock()

    def accept(self, token: str, accounts: Accounts, name: str, password: str) -> None:
        with self._lock:
            right = secrets.compare_digest(token.encode(), self.token.encode())
            if not right or self._used or clock.monotonic_s() > self._until_s or accounts.users():
                raise no_invitation()
            accounts.add(User(name=name, role="engineer"), password, "first-run link")
            self._used = True


def no_invitation() -> ForbiddenError:
    return ForbiddenError(
        "This link is wrong, used or too old. Log in, or restart the monitor for a new link."
    )
