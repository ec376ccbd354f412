"""The kind "hydraulic"."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from presswatch._core.faults.mechanism import Mechanism
from presswatch._core.kinds.hydraulic.mechanism import Ram
from presswatch._core.kinds.hydraulic.mistakes import wrong_motion
from presswatch._core.kinds.hydraulic.motion import CREEP_MM_S
from presswatch._core.kinds.kind import Facts, PressKind, ReportTexts, Terms, Units
from presswatch._model.commands import StartStopTest
from presswatch._model.records import StopPoint, StopRecord
from presswatch._model.records.motion import Motion
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.position_code import encoded
from presswatch._util.errors import RefusedError
from presswatch._util.translation import Phrase, Translator


class Hydraulic(PressKind):
    """A hydraulic press with a linear scale on its ram."""

    units = Units(
        travel=" mm",
        speed="mm/s",
        speed_per_travel_ms=1000,
        speed_key="speed_mm_s",
        count_key="scale.mm_per_count",
        travel_field="travel_mm",
        speed_field="speed_mm_s",
        proposal_field="proposed_overtravel_mm",
    )
    terms = Terms(
        part=Phrase("ram"),
        moves=Phrase("ram closes"),
        was_moving="ram was closing",
        command="stop command",
        speed="mm/s",
        fine_unit=Phrase("millimetres"),
        fine_unit_setting=Phrase('set unit = "mm" under [press.scale]'),
        how_to_stop="Stop the ram as it closes",
        headings=("from mm", "mm/s", "travel mm"),
    )
    texts = ReportTexts(
        columns={
            "start_position_mm": "Command at, mm",
            "speed_mm_s": "Speed, mm/s",
            "overtravel_mm": "Overtravel, mm",
            "die": "Die",
        },
        motion_fields=("start_position_mm", "speed_mm_s", "overtravel_mm"),
        excess_field="overtravel_mm",
        method="Each stop is timed on the ram's linear scale, from the stop command to standstill. "
        "It counts when it was measured, with the ram closing at {share:.0f} % of full speed or "
        "more, and one die throughout. Positions run down from the top. The guard's and the "
        "control's times and the installed distance are declared in the settings, not measured.",
        untested="No stop test had been completed.",
        worked_on="Work that affects stopping was recorded on {when}.",
    )
    has_angle = False
    alarm_details = {"kind": "hydraulic"}
    typical_stop_ms = 100.0

    def mechanism(self) -> Mechanism:
        return Ram(self.press)

    def counts(self, position: Floats) -> Floats:
        return self.press.scale.to_counts(position)

    def readings(self, counts: Floats) -> Floats:
        scale = self.press.scale
        step = (1 if scale.direction == "up" else -1) * (
            scale.mm_per_count if scale.unit == "mm" else 1
        )
        return encoded(np.asarray(scale.top_count + step * (counts - counts.min())), scale.code)

    @property
    def full_speed_counts_ms(self) -> float:
        return self.press.full_speed / 1000 / self.press.scale.mm_per_count

    @property
    def fine_unit_range(self) -> float | None:
        return 10_000 if self.press.scale.unit == "counts" else None

    def closing_steps(self, position: Floats) -> Floats:
        return np.diff(self.counts(position))

    def stop_points(self, wanted: StartStopTest) -> list[StopPoint]:
        if wanted.counterbalance or wanted.osha_angles or wanted.wear_allowance:
            raise RefusedError("the further checks are for a crank press; leave them out")
        return [StopPoint(angle_deg=None, tolerance_deg=0, closing=True, needed=wanted.stops)]

    def dial(self, ago_ms: list[float], position: Floats, last: Columns) -> Motion:
        force_kn = float(last["force_kn"][-1]) if "force_kn" in last else math.nan
        return Motion(
            ago_ms=ago_ms,
            angle_deg=[],
            brake=bool(last["brake"][-1]),
            position_mm=self.press.scale.to_mm(position).round(2).tolist(),
            force_kn=round(force_kn, 1) if math.isfinite(force_kn) else None,
        )

    def mistakes(self, columns: Columns, stops: Sequence[StopRecord]) -> Iterator[str]:
        return wrong_motion(self.press, columns)

    def notes(self) -> Iterator[str]:
        press = self.press
        yield "A hydraulic press has no calculated stop: only a stop test shows its margin."
        if press.rated_force_kn is None:
            yield "There is no rated_force_kn, so overload is not watched."
        elif press.source and not press.source.signals.force_kn:
            yield "There is no force_kn signal, so overload is not watched."
        if press.limits.slow_from_mm is None and not press.limits.slow_modes:
            yield "There is no limits.slow_from_mm or slow_modes, so the slow speed is not watched."
        if press.stroke_mm is None:
            yield "There is no stroke_mm, so a reading past the bottom goes unnoticed."

    def machine_facts(self, tr: Translator) -> tuple[str, Facts]:
        rated_kn = self.press.rated_force_kn
        rated = f"{tr.number(rated_kn, 1)} kN" if rated_kn else "–"
        facts = [(tr("Kind"), tr("Hydraulic")), (tr("Rated force"), rated)]
        return f"{tr.number(self.press.full_speed, 1)} mm/s", facts

    def method_facts(self, tr: Translator) -> Facts:
        standstill = tr(
            "Zero ram speed, fitted to the end of the travel; creep under {speed:.0f} mm/s is "
            "drift",
            speed=CREEP_MM_S,
        )
        step = tr("{step} mm per count", step=tr.working(f"{self.press.scale.mm_per_count:g}"))
        return [(tr("Standstill means"), standstill), (tr("Linear scale"), step)]

    def recorded_signals(self) -> dict[str, str | None]:
        limits = self.press.limits
        signals: dict[str, str | None] = {}
        if self.press.rated_force_kn:
            signals["force_kn"] = Phrase(
                "There is no force_kn column, so overload was not looked for."
            )
        if limits.slow_modes:
            signals["mode"] = Phrase(
                "There is no mode column, so limits.slow_modes was not applied."
            )
        elif limits.unguarded_modes:
            signals["mode"] = None
        return signals
