"""The options that fill in a certificate, for both commands that write one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from presswatch._cli.common import from_flags
from presswatch._util.errors import InputError


def _text(summary: str, metavar: str = "TEXT") -> Any:
    return typer.Option(help=summary, metavar=metavar, show_default=False)


def _declared(
    *,
    company: Annotated[str, _text("The company that runs the press.")] = "",
    cnpj: Annotated[str, _text("Its CNPJ, whose check digits are verified.")] = "",
    tax_id: Annotated[str, _text("Its tax number, outside Brazil.")] = "",
    address: Annotated[str, _text("The plant's address.")] = "",
    die: Annotated[str, _text("The die that was fitted, and its weight.")] = "",
    instrument: Annotated[str, _text("The instrument's make, model and serial number.")] = "",
    calibrated_on: Annotated[str, _text("The day of its calibration.", "YYYY-MM-DD")] = "",
    calibration_certificate: Annotated[str, _text("That certificate's number.")] = "",
    engineer: Annotated[str, _text("The responsible engineer's name.")] = "",
    registration: Annotated[str, _text("The engineer's registration, as with CREA.")] = "",
    art: Annotated[str, _text("The ART's number.")] = "",
    remarks: Annotated[str, _text("Printed above the signature.")] = "",
    logo: Annotated[Path | None, _text("A JPEG, PNG or WebP picture.", "FILE")] = None,
    photo: Annotated[
        list[Path] | None, _text("One photo; its name is its caption.", "FILE")
    ] = None,
) -> None:
    """Holds the options' declarations, by the names that `Particulars` has."""


def takes_particulars(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command those options, which it receives as `*, particulars: "Particulars"`."""
    shared, own = inspect.signature(_declared).parameters, inspect.signature(command).parameters

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        from presswatch._reports.particulars import MOST_PHOTOS, Particulars, Picture

        flags = {name: given.pop(name) for name in shared}
        logo, photos = flags.pop("logo"), flags.pop("photo") or []
        if len(photos) > MOST_PHOTOS:
            raise InputError(f"--photo: give at most {MOST_PHOTOS}")
        pictures = {"logo": logo and Picture.read(logo), "photos": list(map(Picture.read, photos))}
        command(**given, particulars=from_flags(Particulars, **flags, **pictures))

    parameters = [*(p for p in own.values() if p.name != "particulars"), *shared.values()]
    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options
