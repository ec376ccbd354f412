"""Picks the study that a file's `kind` names, and runs it.

A study is a package with `Inputs`, a subclass of `Study`, and `calculate(inputs) -> Sheet`, which
may raise `InputError` starting with the key at fault. It imports the `design` extra at the top of
a module or inside `calculate`; either way, its absence is reported here.
"""

import importlib
from pathlib import Path

from pydantic import BaseModel, field_validator

from presswatch._model.settings.base import File, Label, Table
from presswatch._reports.particulars import Cnpj
from presswatch._tools.design.sheet import Sheet
from presswatch._util.errors import InputError
from presswatch._util.toml import load_toml

_PACKAGES = {"clutch-brake": "clutch_brake", "lifeline": "lifeline", "hydraulic-frame": "frame"}


class Study(Table):
    """The keys at the top of every design file."""

    kind: str
    name: Label | None = None
    company: Label | None = None
    cnpj: Cnpj | None = None
    tax_id: Label | None = None
    address: Label | None = None
    logo: File | None = None
    engineer: Label | None = None
    registration: Label | None = None
    art: Label | None = None


class _Kind(BaseModel, validate_default=True):
    kind: object = None

    @field_validator("kind")
    @classmethod
    def _is_known(cls, kind: object) -> object:
        if not isinstance(kind, str) or kind not in _PACKAGES:
            kinds = ", ".join(f'"{name}"' for name in _PACKAGES)
            raise ValueError(f"should be one of {kinds}, above the file's first table")
        return kind


def run_study(path: Path) -> tuple[Study, Sheet]:
    kind = str(load_toml(path, _Kind).kind)
    try:
        package = importlib.import_module(f"presswatch._tools.design.{_PACKAGES[kind]}")
        inputs = load_toml(path, package.Inputs)
        try:
            return inputs, package.calculate(inputs)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except ArithmeticError:
            raise InputError(
                f"{path}: a value is too large or too small to calculate with; check the units"
            ) from None
    except ModuleNotFoundError as error:
        if kind != "hydraulic-frame" or (error.name or "").startswith("presswatch"):
            raise
        raise InputError(
            f"{path}: a hydraulic frame needs the design extra, and {error.name} is missing. "
            'In a clone of presswatch, run: pip install ".[design]"'
        ) from None
