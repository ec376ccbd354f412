"""A browser's multipart form: its texts, and its files saved in the present folder."""

import json
import re
import shutil
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from python_multipart import parse_form
from python_multipart.multipart import Field, File

from presswatch._reports.particulars import Particulars, Picture
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_MOST_PARTS = 200
_Value = TypeVar("_Value")


class FieldError(InputError):
    """One field of a form is wrong. `key` is its name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Form:
    def __init__(self, body: Path, content_type: str) -> None:
        self.texts: dict[str, str] = {}
        self.files: defaultdict[str, list[Path]] = defaultdict(list)
        self._parts = 0
        uploads: list[File] = []

        def on_field(field: Field) -> None:
            self._count()
            self.texts[_text(field.field_name)] = _text(field.value)

        def on_file(file: File) -> None:
            self._count()
            uploads.append(file)

        try:
            with body.open("rb") as stream:
                parse_form({"Content-Type": content_type.encode()}, stream, on_field, on_file)
                stream.seek(max(0, stream.tell() - 8))
                if not stream.read().rstrip().endswith(b"--"):
                    raise ValueError("its last file may be cut short")
            for upload in uploads:
                if name := _text(upload.file_name):
                    upload.file_object.seek(0)
                    with self.new_file(_text(upload.field_name), name).open("wb") as file:
                        shutil.copyfileobj(upload.file_object, file)
        except ValueError:
            raise InputError(Phrase("the files did not arrive whole; try again")) from None
        finally:
            for upload in uploads:
                upload.close()

    def new_file(self, key: str, name: str) -> Path:
        """A free path for a field's file, with as much of its name as is safe."""
        name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1])
        name = name.encode()[-200:].decode(errors="ignore").strip(". ")
        if not name or re.match(r"(con|prn|aux|nul|com\d|lpt\d)\b", name, re.IGNORECASE):
            name = f"_{name}"
        path, copy = Path(name), 1
        while path.exists() or path.parent.is_file():
            copy += 1
            path = Path(f"({copy})", name)
        path.parent.mkdir(exist_ok=True)
        self.files[key].append(path)
        return path

    def table(self, key: str, read: Callable[..., _Value]) -> _Value:
        """Passes the keys of a field that holds a JSON object to `read`."""
        try:
            given = json.loads(self.texts.get(key) or "{}")
        except (ValueError, RecursionError):
            given = None
        if not isinstance(given, dict):
            raise FieldError(key, f"{key}: should be a JSON object")
        return _checked(read, given)

    def particulars(self) -> Particulars:
        given: dict[str, Any] = {
            key: text for key, text in self.texts.items() if key in Particulars.model_fields
        }
        given["logo"] = next(map(Picture.read, self.files["logo"]), None)
        given["photos"] = list(map(Picture.read, self.files["photo"]))
        return _checked(Particulars, given)

    def _count(self) -> None:
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise InputError(f"a form may have at most {_MOST_PARTS} fields and files")


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def _checked(read: Callable[..., _Value], given: dict[str, Any]) -> _Value:
    try:
        return read(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        key, cause = ".".join(map(str, problem["loc"])), problem.get("ctx", {}).get("error")
        if isinstance(cause, ValueError) and isinstance(str(cause), Phrase):
            raise FieldError(key, str(cause)) from None
        message = problem["msg"].removeprefix("Value error, ")
        raise FieldError(key, f"{key}: {message}".removeprefix(": ")) from None
