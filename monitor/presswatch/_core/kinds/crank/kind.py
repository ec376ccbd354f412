"""The kind "mechanical"."""

from collections.abc import Iterator, Sequence

import numpy as np

from presswatch._core.faults.mechanism import Mechanism
from presswatch._core.kinds.crank.mechanism import ClutchBrake
from presswatch._core.kinds.crank.mistakes import wrong_motion
from presswatch._core.kinds.crank.unwrap import Unwrapper
from presswatch._core.kinds.kind import Facts, PressKind, ReportTexts, Terms, Units
from presswatch._model.commands import StartStopTest
from presswatch._model.records import StopPoint, StopRecord
from presswatch._model.records.motion import Motion
from presswatch._model.samples import Columns, Floats
from presswatch._model.settings.position_code import decoded, encoded
from presswatch._model.settings.press import Press
from presswatch._util.translation import Phrase, Translator

_SIDE_STOPS = 3
_TOP_TOLERANCE_DEG = 30


class Crank(PressKind):
    """A crank press with a clutch-brake."""

    noted_signals = ("mode", "die", "air_bar")
    units = Units(
        travel="°",
        speed="strokes/min",
        speed_per_travel_ms=1000 / 6,
        speed_key="strokes_per_minute",
        count_key="encoder.counts_per_rev",
        travel_field="travel_deg",
        speed_field="speed_spm",
        proposal_field="proposed_stop_angle_deg",
    )
    terms = Terms(
        part=Phrase("crank"),
        moves=Phrase("crank turns"),
        was_moving="crank was turning",
        command="brake command",
        speed=Phrase("strokes a minute"),
        fine_unit=Phrase("degrees"),
        fine_unit_setting=Phrase('set unit = "degrees" under [press.encoder]'),
        how_to_stop="Stroke the press",
        headings=("from deg", "spm", "travel deg"),
    )
    texts = ReportTexts(
        columns={
            "calculated_time_ms": "Calculated, ms",
            "start_angle_deg": "Command at, °",
            "speed_spm": "Speed, strokes/min",
            "stop_angle_deg": "Braking angle, °",
            "overrun_deg": "Overrun, °",
            "die": "Die",
            "air_bar": "Air pressure, bar",
        },
        motion_fields=("start_angle_deg", "speed_spm", "stop_angle_deg"),
        excess_field="overrun_deg",
        method="Each stop is timed on the crank's encoder, from the brake command to standstill. "
        "It counts when it was measured, from at least {share:.0f} % of full speed, with one die "
        "throughout. Angles run from top dead centre (0°) through bottom dead centre (180°). The "
        "guard's and the control's times and the installed distance are declared in the settings, "
        "not measured.",
        untested="No stop test had been completed, and top stops prove no distance.",
        worked_on="Work on the brake, its valve or the counterbalance was recorded on {when}.",
    )

    def __init__(self, press: Press) -> None:
        super().__init__(press)
        self._encoder = press.encoder
        self._dial_sign = -1 if press.encoder.direction == "down" else 1

    def mechanism(self) -> Mechanism:
        return ClutchBrake(self.press)

    def counts(self, position: Floats) -> Floats:
        return Unwrapper(self._encoder)(position)

    def readings(self, counts: Floats) -> Floats:
        encoder = self._encoder
        if encoder.code:
            counts = counts % (encoder.wrap_counts or encoder.counts_per_rev)
        scale = encoder.count_deg if encoder.unit == "degrees" else 1
        return encoded(counts * scale, encoder.code)

    @property
    def full_speed_counts_ms(self) -> float:
        return self.press.full_speed / 60_000 * self._encoder.counts_per_rev

    @property
    def typical_stop_ms(self) -> float:
        calculated = self.press.calculated_stop(self.press.full_speed)
        return calculated.time_ms if calculated else 200.0

    @property
    def fine_unit_range(self) -> float | None:
        in_counts = self._encoder.unit == "counts" and self._encoder.counts_per_rev > 360
        return 360 if in_counts else None

    def closing_steps(self, position: Floats) -> Floats:
        return np.abs(np.diff(decoded(position, self._encoder.code)))

    def stop_points(self, wanted: StartStopTest) -> list[StopPoint]:
        sides: list[tuple[float | None, float]] = [(270, 15)] if wanted.counterbalance else []
        if wanted.osha_angles:
            sides += [(60, 7), (45, 7)]
        if wanted.osha_angles or wanted.wear_allowance:
            sides.append((None, _TOP_TOLERANCE_DEG))
        return [
            StopPoint(angle_deg=90, tolerance_deg=15, needed=wanted.stops),
            *(StopPoint(angle_deg=a, tolerance_deg=t, needed=_SIDE_STOPS) for a, t in sides),
        ]

    def dial(self, ago_ms: list[float], position: Floats, last: Columns) -> Motion:
        angles_deg = self.counts(position) * self._encoder.count_deg
        travel_deg = angles_deg[-1] - angles_deg[0]
        if self._encoder.direction == "auto" and abs(travel_deg) > 45:
            self._dial_sign = 1 if travel_deg > 0 else -1
        shown_deg = (self._dial_sign * angles_deg).round(1).tolist()
        return Motion(ago_ms=ago_ms, angle_deg=shown_deg, brake=bool(last["brake"][-1]))

    def mistakes(self, columns: Columns, stops: Sequence[StopRecord]) -> Iterator[str]:
        return wrong_motion(self.press, columns, stops)

    def notes(self) -> Iterator[str]:
        if self.has_stops and not self.press.brake:
            yield "There is no [press.brake], so stops are not compared with a calculated one."
        limits, source = self.press.limits, self.press.source
        if (limits.inch_modes or limits.micro_inch_modes) and source and not source.signals.mode:
            yield "There is no mode signal, so die setting is judged as production."
        if (self._encoder.wrap_counts or 0) % self._encoder.counts_per_rev:
            yield (
                "The counter does not wrap at a whole turn. If it wraps while the monitor is not "
                "running, crank angles are wrong until the PLC homes it again."
            )

    def recorded_signals(self) -> dict[str, str | None]:
        limits = self.press.limits
        signals: dict[str, str | None] = {}
        if limits.inch_modes or limits.micro_inch_modes or limits.unguarded_modes:
            signals["mode"] = Phrase(
                "There is no mode column, so all of it was judged as production."
            )
        if limits.air_bar:
            signals["air_bar"] = None
        return signals

    def machine_facts(self, tr: Translator) -> tuple[str, Facts]:
        return tr("{speed:.1f} strokes/min", speed=self.press.full_speed), []

    def method_facts(self, tr: Translator) -> Facts:
        standstill = tr("Zero crank speed, fitted to the end of the travel")
        if rpm := self.press.standstill_rpm:
            standstill = tr("A crank speed of {rpm:.2f} rpm or less", rpm=rpm)
        counts = tr("{n:.0f} counts per turn", n=self._encoder.counts_per_rev)
        return [(tr("Standstill means"), standstill), (tr("Encoder"), counts)]
