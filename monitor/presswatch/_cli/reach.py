"""`presswatch reach`: a hand against the simulated press, before and after its retrofit."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from presswatch._cli.common import AsJson, PressOption, print_json
from presswatch._cli.files import writing
from presswatch._util.advisory import ADVISORY
from presswatch._util.errors import InputError

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing

    from _presswatch_sim import PressSettings, Reach

_Sweeps = dict[str, list["Reach"]]

_NAMES = {"before": "Key clutch", "after": "Clutch-brake and curtain"}
_RAM = {"at_rest": "at rest", "opening": "opening", "closing": "CLOSING"}
_NOTE = "Simulated. This does not replace a stop test or a standard's safety distance."


def _number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("should be a number")
    return value


def reach(
    distance_mm: Annotated[
        float, typer.Option(min=0, max=5000, callback=_number, help="From the curtain to the die.")
    ],
    config: Annotated[
        Path | None, typer.Argument(help="Simulator TOML file. Default: the standard press.")
    ] = None,
    speed_mm_s: Annotated[
        float, typer.Option(min=100, max=10_000, callback=_number, help="Of the hand.")
    ] = 2000,
    reaction_ms: Annotated[
        float, typer.Option(min=0, max=5000, callback=_number, help="Until it crosses the curtain.")
    ] = 0,
    step_deg: Annotated[int, typer.Option(min=1, max=90, help="Between the angles tried.")] = 5,
    press: PressOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot to .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a hand reaching in at each crank angle, with a key clutch and a clutch-brake."""
    from _presswatch_sim.retrofit import sweep

    if out and out.suffix.lower() not in (".svg", ".pdf"):
        raise InputError(f"--out {out}: should end in .svg or .pdf")
    settings, seed = _press(config, press)
    angles_deg = range(step_deg, 360, step_deg)
    hand = {"reaction_ms": reaction_ms, "speed_mm_s": speed_mm_s, "distance_mm": distance_mm}
    try:
        sweeps = {
            "before": sweep(settings, "key-clutch", angles_deg, seed=seed, **hand),
            "after": sweep(settings, "clutch-brake", angles_deg, seed=seed, **hand),
        }
    except ValueError as error:
        raise InputError(f"{config}: press[{settings.id}]: {error}") from None
    heading = (
        f"Press {settings.id} at {settings.strokes_per_minute:g} strokes/min. A hand reacts in "
        f"{reaction_ms:g} ms, then covers {distance_mm:g} mm at {speed_mm_s:g} mm/s."
    )
    if out:
        _save(out, _drawing(heading, sweeps))
    if as_json:
        rows = {when: [asdict(one) for one in reaches] for when, reaches in sweeps.items()}
        print_json({"press": settings.id, **hand, **rows})
    else:
        _print_table(heading, sweeps)


def _press(config: Path | None, press_id: str | None) -> tuple["PressSettings", int]:
    from _presswatch_sim import PlantSettings, PressSettings
    from presswatch._util.toml import load_toml

    plant = load_toml(config, PlantSettings) if config else PlantSettings()
    found = [press for press in plant.press if press_id in (None, press.id)]
    if len(found) != 1:
        raise InputError(f"--press: choose one of {', '.join(press.id for press in plant.press)}")
    if not isinstance(found[0], PressSettings):
        raise InputError(f"{found[0].id} is a hydraulic press; reach compares two kinds of clutch")
    return found[0], plant.seed


def _summaries(sweeps: _Sweeps) -> list[str]:
    return [
        f"{when.capitalize()}: the hand meets a closing die from "
        f"{sum(not one.safe for one in reaches)} of {len(reaches)} angles, and a ram at rest from "
        f"{sum(one.ram == 'at_rest' for one in reaches)}. "
        f"Worst descent: {max(one.closing_mm for one in reaches):.1f} mm."
        for when, reaches in sweeps.items()
    ]


def _print_table(heading: str, sweeps: _Sweeps) -> None:
    print(heading, end="\n\n")
    print(
        " " * 5,
        *(f"{f'{when.capitalize()}: {_NAMES[when].lower()}':35}" for when in sweeps),
        sep="   ",
    )
    print("Angle", *[f"{'Ram':9}{'Margin, ms':>12}{'Descent, mm':>14}"] * 2, sep="   ")
    for pair in zip(*sweeps.values(), strict=True):
        cells = (f"{_RAM[r.ram]:9}{math.floor(r.margin_ms):12}{r.closing_mm:14.1f}" for r in pair)
        print(f"{pair[0].at_deg:4g}°", *cells, sep="   ")
    print("", *_summaries(sweeps), _NOTE, ADVISORY, sep="\n")


def _drawing(heading: str, sweeps: _Sweeps) -> "Drawing":
    from reportlab.graphics.shapes import Drawing, Group

    from presswatch._model.settings.outputs import Display
    from presswatch._reports.pdf.blocks import WIDTH
    from presswatch._reports.pdf.chart import Series, line_chart
    from presswatch._reports.pdf.drawing import BLUE, MUTED, PAPER, RED, add_box, add_text
    from presswatch._reports.pdf.font import BOLD, REGULAR

    drawing = Drawing(WIDTH + 40, 580, initialFontName=REGULAR)
    add_box(drawing, 0, 0, drawing.width, drawing.height, PAPER)
    add_text(drawing, 20, 552, "A reaching hand, before and after the retrofit", size=14, font=BOLD)
    for row, line in enumerate([heading, *_summaries(sweeps)]):
        add_text(drawing, 20, 534 - 13 * row, line, size=9, font=REGULAR)
    for bottom, field, title in (
        (280, "closing_mm", "The ram's descent after the hand arrives, mm"),
        (50, "margin_ms", "Margin, ms: below 0, the die is still closing when the hand arrives"),
    ):
        before, after = ([(r.at_deg, getattr(r, field)) for r in sweeps[when]] for when in _NAMES)
        chart = line_chart(
            Display().translator("en"),
            [
                Series(_NAMES["before"], before, RED, "triangles"),
                Series(_NAMES["after"], after, BLUE, "dots"),
            ],
            x_range=(0, 360),
            x_title="Crank angle when the hand starts",
            y_title=title,
            x_ticks=[(angle, f"{angle}°") for angle in range(0, 361, 45)],
        )
        drawing.add(Group(*chart.contents, transform=(1, 0, 0, 1, 20, bottom)))
    for row, line in enumerate([_NOTE, ADVISORY]):
        add_text(drawing, 20, 26 - 11 * row, line, size=8, colour=MUTED, font=REGULAR)
    return drawing


def _save(out: Path, drawing: "Drawing") -> None:
    from reportlab.graphics import renderPDF, renderSVG

    from presswatch._reports.pdf.font import BOLD, REGULAR

    if out.suffix.lower() == ".pdf":
        # The stubs say that this is text.
        data = cast(bytes, renderPDF.drawToString(drawing))
    else:
        text = str(renderSVG.drawToString(drawing))
        # An SVG embeds no font, and a viewer would fall back on a serif one.
        for font, weight in (REGULAR, "normal"), (BOLD, "bold"):
            text = text.replace(font, f"Helvetica, Arial, sans-serif; font-weight: {weight}")
        data = text.encode()
    with writing(f"--out {out}"):
        out.write_bytes(data)
