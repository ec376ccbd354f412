"""The configuration file on disk, which is only ever replaced whole."""

import codecs
import contextlib
import errno
import os
import stat
import sys
from dataclasses import dataclass
from pathlib import Path

from presswatch._util.errors import RefusedError
from presswatch._util.toml import MAX_FILE_BYTES, read_text

# The last is a file that is mounted into a container by itself.
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


class ReadOnlyError(Exception):
    """The monitor may not replace the file."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The file as it was read."""

    path: Path
    raw: bytes
    text: str

    @classmethod
    def of(cls, path: Path) -> "Snapshot":
        # The bytes first: an edit between the two reads then shows as a change, and is safe.
        return cls(path, read_bytes(path) or b"", read_text(path))

    @property
    def is_writable(self) -> bool:
        target = self.path.resolve()
        # The mode is asked too, since it shows the owner's wish even to root.
        allowed = os.access(target, os.W_OK) and os.access(target.parent, os.W_OK)
        return allowed and bool(target.stat().st_mode & 0o222)

    def replace(self, text: str) -> None:
        """Leaves the old file or the new one, whenever the process or the power dies."""
        target = self.path.resolve()
        draft = target.with_name(f".{target.name}.saving")
        try:
            if not self.is_writable:
                raise ReadOnlyError
            # A kill may have left one.
            draft.unlink(missing_ok=True)
            _write_like(target.stat(), draft, self._encoded(text))
            if read_bytes(self.path) != self.raw:
                raise RefusedError("The file was edited during the save, so it was left alone.")
            draft.replace(target)
        except OSError as error:
            if error.errno in _READ_ONLY:
                raise ReadOnlyError from None
            raise RefusedError(
                "The file could not be written, and is as it was: {cause}", cause=error.strerror
            ) from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        _sync_folder(target.parent)

    def _encoded(self, text: str) -> bytes:
        """As UTF-8, with the file's own line ends and byte order mark."""
        if b"\r" in self.raw:
            text = text.replace("\n", "\r\n")
        raw = text.encode("utf-8-sig" if self.raw.startswith(codecs.BOM_UTF8) else "utf-8")
        if len(raw) > MAX_FILE_BYTES:
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
        return raw


def read_bytes(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None


def _write_like(old: os.stat_result, path: Path, raw: bytes) -> None:
    # Private until it has the old file's owner and mode, since it may hold secrets.
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(raw)
        file.flush()
        if sys.platform != "win32":
            with contextlib.suppress(PermissionError):
                os.fchown(file.fileno(), -1, old.st_gid)
                os.fchown(file.fileno(), old.st_uid, -1)
            os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Makes a rename last through a power cut, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
