"""`presswatch design`."""

import io
from pathlib import Path
from typing import Annotated, Literal

import typer

from presswatch._cli.common import AsJson, print_json
from presswatch._util import clock
from presswatch._util.errors import InputError


def design(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The study's TOML file.")],
    as_json: AsJson = False,
    pdf: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write the calculation report here.")
    ] = None,
    lang: Annotated[Literal["en", "pt-BR"], typer.Option(help="Of the table and PDF.")] = "en",
    force: Annotated[bool, typer.Option("--force", help="Replace the PDF if it exists.")] = False,
) -> None:
    """Size a clutch-brake, a hydraulic frame or a lifeline. Exits 1 if a check fails."""
    from presswatch._model.settings.outputs import Display
    from presswatch._tools.design import output
    from presswatch._tools.design.study import run_study

    if pdf and pdf.exists() and not (force and pdf.is_file()):
        raise InputError(f"{pdf} exists; choose another --pdf, or replace a file with --force")
    tr = Display().translator(lang)
    study, sheet = run_study(path)
    if pdf:
        from presswatch._tools.design.memorial import write_memorial

        whole = io.BytesIO()
        write_memorial(whole, tr, study, sheet, path.name, clock.unix_s())
        try:
            pdf.write_bytes(whole.getvalue())
        except OSError as error:
            raise InputError(f"--pdf: cannot write {pdf}: {error.strerror}") from None
    if as_json:
        print_json(output.as_json(study, sheet))
    elif pdf:
        print(*output.result_lines(tr, sheet), pdf, sep="\n")
    else:
        print(*output.text_lines(tr, study, sheet), sep="\n")
    raise typer.Exit(int(not sheet.passed))
