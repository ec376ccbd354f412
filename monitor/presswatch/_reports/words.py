"""The words for stored values, and the parts that the reports share."""

import math
from datetime import date

from presswatch._core.kinds import kind_of
from presswatch._model.records import StopPoint, StopRecord, unix_s
from presswatch._model.settings.press import Press
from presswatch._reports.pdf.blocks import Tone
from presswatch._util.translation import Translator

VERDICTS = {"ok": "OK", "warning": "Warning", "inconclusive": "Inconclusive", "unsafe": "Unsafe"}
TRIGGERS = {"top": "Top stop", "guard": "Guard", "emergency": "Emergency", "other": "Other"}
SEVERITIES = {"critical": "Critical", "high": "High", "warning": "Warning"}
STATES = {
    "passed": "PASSED",
    "failed": "FAILED",
    "inconclusive": "INCONCLUSIVE",
    "cancelled": "CANCELLED",
}
SYSTEMS = {"brake": "Brake", "valve": "Valve", "counterbalance": "Counterbalance", "other": "Other"}
GUARDS = {
    "curtain": "Light curtain",
    "beams": "Separate beams",
    "single-beam": "Single beam",
    "two-hand": "Two-hand control",
    "two-hand-trip": "Two-hand trip",
}
TIMINGS = {
    "host": "Polled, on the monitor's clock",
    "plc_clock": "The PLC's clock",
    "buffer": "The PLC's sample buffer",
    "trace": "A recording",
    "declared": "A meter's readings",
}
PASSED_OVER = {
    "not_measured": "It could not be measured",
    "too_slow": "It was not from full speed",
    "wrong_angle": "It was at another angle",
    "other_die": "It was with another die",
    "near_break": "The samples broke off next to it",
    "repeat": "It is a copy of an earlier stop",
}
TIMED_FROM = {
    "valve": "The command to the valve. The guard's and the control's times are added",
    "curtain": "The curtain's output. The control's time is included; only the guard's is added",
    "beam": "The breaking of the beam. The guard's and the control's times are included",
}
FUNCTIONS = {name: f"{name}(" for name in ("table", "ceil", "floor", "max")}
CHECKS = {
    "counterbalance": "Counterbalance: difference of the means at 90° and 270°",
    "osha_angles": "OSHA angles: longest mean at 45°, 60° and 90°",
    "wear_allowance": "OSHA wear allowance: the set stop-time limit",
}
STANDINGS = {
    "law": "Source of the rule: the legal text.",
    "vendor": "Source of the rule: manufacturers' manuals that quote the standard.",
    "practice": "The rule is common practice, and was not confirmed in a standard.",
}
TONES: dict[str, Tone] = {
    **dict.fromkeys(("ok", "passed", "cancelled"), "plain"),
    **dict.fromkeys(("warning", "inconclusive", "high"), "caution"),
    **dict.fromkeys(("unsafe", "failed", "critical"), "bad"),
}


def press_name(press: Press) -> str:
    suffix = f" ({press.id})"
    return press.name.removesuffix(suffix) + suffix if press.name else press.id


def machine(tr: Translator, press: Press) -> list[tuple[str, str]]:
    speed, others = kind_of(press).machine_facts(tr)
    return [
        (tr("Press"), press_name(press)),
        (tr("Model"), press.model or "–"),
        (tr("Serial number"), press.serial or "–"),
        (tr("Location"), press.location or "–"),
        (tr("Full speed"), speed),
        (tr("Slide stroke"), tr.length(press.stroke_mm)),
        *others,
    ]


def day(tr: Translator, value: date) -> str:
    return value.isoformat() if tr.language == "en" else f"{value:%d/%m/%Y}"


def moment(tr: Translator, at: str | None) -> str:
    return tr.when(unix_s(at)) if at else "–"


def duration(tr: Translator, span_s: float) -> str:
    """A duration in words, rounded up so that no gap reads as nothing."""
    left = math.ceil(span_s) if span_s < 3600 else 60 * math.ceil(span_s / 60)
    parts = []
    for unit, unit_s in (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, unit_s)
        if count:
            parts.append(f"{tr.number(count)} {unit}")
    return " ".join(parts)


def ms(tr: Translator, time_ms: float | None) -> str:
    return "–" if time_ms is None else f"{tr.number(time_ms, 2)} ms"


def stop_time(tr: Translator, stop: StopRecord) -> str:
    if stop.stop_time_ms is None and stop.stop_time_low_ms:
        return f"> {tr.number(stop.stop_time_low_ms, 2)}"
    return tr.number(stop.stop_time_ms, 2)


def stop_point(tr: Translator, point: StopPoint) -> str:
    if point.angle_deg is None:
        return tr("Closing stops") if point.closing else tr("Top stops")
    return tr(
        "Stops at {angle:.0f}° ± {tolerance:.0f}°",
        angle=point.angle_deg,
        tolerance=point.tolerance_deg,
    )


def formula(tr: Translator, text: str) -> str:
    """A line of a calculation, with the reader's names of functions and decimal sign."""
    for call in FUNCTIONS.values():
        text = text.replace(call, tr(call))
    return tr.working(text)


def needed_in(length_mm: float) -> float:
    """A needed distance in inches, rounded up so that a guard set by this figure is far enough."""
    return math.ceil(round(length_mm / 0.254, 6)) / 100


def needed(tr: Translator, length_mm: float | None) -> str:
    if length_mm is None or tr.unit == "mm":
        return tr.length(length_mm)
    return f"{tr.number(needed_in(length_mm), 2)} in"
