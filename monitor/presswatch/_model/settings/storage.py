"""Where the records are kept."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, Field, ValidationInfo, field_validator, model_validator

from presswatch._model.settings.base import Table, folder_of, split_url
from presswatch._model.settings.secrets import Secret
from presswatch._util.toml import load_toml

SQLITE = "sqlite:///"


class Storage(Table):
    url: str = Field(default=f"{SQLITE}presswatch.db", validate_default=True, repr=False)
    password: Secret | None = None
    spool: str = Field(default="presswatch-spool.db", validate_default=True)
    keep_curves_days: Annotated[float, Field(ge=1, le=36_500)] | None = None

    @property
    def is_shared(self) -> bool:
        return not self.url.startswith(SQLITE)

    @property
    def local_path(self) -> Path:
        """The SQLite file that this monitor writes first: its database, or else its spool."""
        return Path(self.spool if self.is_shared else self.url.removeprefix(SQLITE))

    @field_validator("url")
    @classmethod
    def _known_url(cls, url: str, info: ValidationInfo) -> str:
        if url.startswith("postgres"):
            # A URL with no host is for the local socket.
            split_url(
                url.replace(":///", "://socket/"), ("postgresql", "postgres", "postgresql+psycopg")
            )
            return url
        path = url.removeprefix(SQLITE)
        if path in (url, "", ":memory:"):
            raise ValueError(
                f"should be as {SQLITE}presswatch.db or postgresql://user@host/database"
            )
        return f"{SQLITE}{folder_of(info) / path}"

    @field_validator("spool")
    @classmethod
    def _beside_the_file(cls, path: str, info: ValidationInfo) -> str:
        return str(folder_of(info) / path)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.is_shared and (wrong := sorted({"password", "spool"} & self.model_fields_set)):
            raise ValueError(f"{wrong[0]} is for PostgreSQL; remove it")
        return self


class _StorageOnly(BaseModel):
    storage: Storage = Field(default={}, validate_default=True)


def load_storage(path: Path) -> Storage:
    """The `[storage]` table of a monitor's file, whatever is wrong in its other tables."""
    return load_toml(path, _StorageOnly).storage
