"""A secret, written in the file or fetched from the environment or another file."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, SecretStr, ValidationInfo, model_validator

from presswatch._model.settings.base import Table, folder_of
from presswatch._util.errors import InputError
from presswatch._util.toml import read_text


class _Secret(Table):
    value: SecretStr | None = None
    env: str | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _one_place(self) -> "_Secret":
        if [self.value, self.env, self.file].count(None) != 2:
            raise ValueError('should be "text", { env = "NAME" } or { file = "path" }')
        return self

    def reveal(self, key: str) -> str:
        """The secret's value, fetched only now so that `check` works where it is not."""
        if self.value is not None:
            return self.value.get_secret_value()
        if self.env is not None:
            if not os.environ.get(self.env):
                raise InputError(f"{key}: the environment variable {self.env} is not set")
            return os.environ[self.env]
        try:
            return read_text(Path(str(self.file))).rstrip("\n")
        except InputError as error:
            raise InputError(f"{key}: {error}") from None


def _as_table(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        return {"value": SecretStr(value)}
    if isinstance(value, dict) and isinstance(value.get("file"), str):
        return {**value, "file": str(folder_of(info) / value["file"])}
    return value


Secret = Annotated[_Secret, BeforeValidator(_as_table)]
