"""The files that commands write, and what is said when they cannot be written."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from presswatch._util.errors import InputError


@contextlib.contextmanager
def writing(path: Path | str | None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[TextIO]:
    """A text file that overwrites nothing, and is removed if it stays empty."""
    with writing(path):
        try:
            file = path.open("x", encoding="utf-8")
        except FileExistsError:
            raise InputError(f"{path}: exists already; choose another name") from None
        try:
            with file:
                yield file
        finally:
            if not path.stat().st_size:
                path.unlink()


def refuse_to_replace(path: Path | None, flag: str, *, force: bool) -> None:
    if path and path.exists() and not (force and path.is_file()):
        raise InputError(f"{path} exists; choose another {flag}, or replace a file with --force")


@contextlib.contextmanager
def whole_pdf(path: Path) -> Iterator[io.BytesIO]:
    """A buffer that is saved only once the whole PDF is in it."""
    yield (buffer := io.BytesIO())
    try:
        path.write_bytes(buffer.getvalue())
    except OSError as error:
        raise InputError(f"--pdf: cannot write {path}: {error.strerror}") from None
