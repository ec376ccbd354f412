"""`presswatch design`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from presswatch._cli.common import AsJson, print_json
from presswatch._cli.files import refuse_to_replace, whole_pdf
from presswatch._util import clock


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

    refuse_to_replace(pdf, "--pdf", force=force)
    tr = Display().translator(lang)
    study, sheet = run_study(path)
    if pdf:
        from presswatch._tools.design.memorial import write_memorial

        with whole_pdf(pdf) as whole:
            write_memorial(whole, tr, study, sheet, path.name, clock.unix_s())
    if as_json:
        print_json(output.as_json(study, sheet))
    elif pdf:
        print(*output.result_lines(tr, sheet), pdf, sep="\n")
    else:
        print(*output.text_lines(tr, study, sheet), sep="\n")
    raise typer.Exit(int(not sheet.passed))
