"""Stops of a crank press, from a draw-wire or a linear sensor on its ram.

Each stop's travel is turned into crank angles, and measured by the same detector as an encoder's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from presswatch._core.detector import Detection, Detector
from presswatch._core.kinds.crank.linkage import Linkage
from presswatch._core.kinds.crank.ram_angles import Angles, RamAngles
from presswatch._core.measure.onset import LateSignal
from presswatch._model.detections import Context, Curve, Doubt, MeasuredStop
from presswatch._model.samples import Columns, Floats, History, Samples
from presswatch._model.settings.press import Encoder, Press

_LEAD_TURNS, _LEAD_MS = 1.5, 600.0
_LONGEST_STOP_MS = 5500.0
_BOUNCE_MS = 15.0
_CHORD_MS = 40.0
_COUNTS_PER_REV = (36, 8192)


@dataclass(frozen=True, slots=True)
class RamSensor:
    step_mm: float
    """Its resolution."""
    standstill_mm_s: float
    """The ram's speed that counts as stopped."""
    closing_sign: int | None = None


class RamSensorDetector:
    """A `Detector` for positions in mm. It finds stops, but none of the faults of a press."""

    def __init__(self, press: Press, sensor: RamSensor) -> None:
        self._press, self._sensor = press, sensor
        self._angles = RamAngles(Linkage(press), press.strokes_per_minute, sensor.closing_sign)
        self._lead_ms = _LEAD_MS + _LEAD_TURNS * 60_000 / press.strokes_per_minute
        self._history, self._late_signal = History(), LateSignal()
        self._done_ms = -np.inf
        self._last: Samples | None = None
        self.took_as_closing = False
        """Some stop was measured while it was unknown which way the sensor counts."""
        self.wrong_stroke = False
        """The ram turned back where a stroke of the stated length has no dead centre."""

    def feed(self, samples: Samples) -> list[Detection]:
        self._history.append(samples.columns)
        self._last = samples
        return [*self._stops(samples, ended=False)]

    def interrupt(self) -> list[Detection]:
        return [*self._stops(self._last, ended=True)] if self._last else []

    def _stops(self, samples: Samples, *, ended: bool) -> Iterator[MeasuredStop]:
        history = self._history
        time_ms, brake = history["time_ms"], history["brake"]
        commands = 1 + (brake[1:] & ~brake[:-1]).nonzero()[0]
        releases = 1 + (brake[:-1] & ~brake[1:]).nonzero()[0]
        next_ms = np.append(time_ms[commands], np.inf)[commands.searchsorted(releases)]
        releases = releases[next_ms - time_ms[releases] > _BOUNCE_MS]
        needed_ms = float(time_ms[-1])
        for row in commands.tolist():
            if time_ms[row] <= self._done_ms:
                continue
            end = history.index(time_ms[row] + _LONGEST_STOP_MS)
            end = int(releases[releases > row].min(initial=end))
            if not ended and time_ms[-1] - time_ms[end - 1] <= 2 * _BOUNCE_MS:
                needed_ms = float(time_ms[row])
                break
            self._done_ms, first = time_ms[end - 1], history.index(time_ms[row] - self._lead_ms)
            columns = {name: history[name][first:end] for name in samples.columns}
            if stop := self._measure(replace(samples, columns=columns), row - first):
                yield self._late_signal(stop)
        history.forget(history.index(needed_ms - self._lead_ms) - 1)

    def _measure(self, samples: Samples, row: int) -> MeasuredStop | None:
        columns = samples.columns
        time_ms, ram_mm = columns["time_ms"], columns["position"]
        noise_mm = max(_noise_mm(ram_mm), 0.3 * self._sensor.step_mm)
        around = ram_mm[time_ms.searchsorted(time_ms[row] - _CHORD_MS) :]
        if np.ptp(around) < 12 * noise_mm:
            return None
        angles = self._angles(time_ms, ram_mm, row, noise_mm)
        if not isinstance(angles, Angles):
            self.wrong_stroke |= angles == "wrong_stroke"
            doubt: Doubt = "dead_centre" if angles == "dead_centre" else "signal_fault"
            return self._refused(samples, row, noise_mm, doubt)
        self.took_as_closing |= self._angles.closing_sign is None
        turning: Columns = {name: values[angles.first :] for name, values in columns.items()}
        turning["position"] = angles.angle_deg
        detector = Detector(self._as_encoder(angles))
        found = detector.feed(replace(samples, columns=turning)) + detector.interrupt()
        since_ms = time_ms[row - 1] - _CHORD_MS
        stops = (one for one in found if isinstance(one, MeasuredStop))
        stop = next((stop for stop in stops if stop.command_ms >= since_ms), None)
        # The ram moved, so there was a stop, and it may have been the longest.
        return stop or self._refused(samples, row, noise_mm, "signal_fault")

    def _as_encoder(self, angles: Angles) -> Press:
        """The press with an encoder and a standstill speed like the sensor's at the end."""
        counts = np.clip(360 * angles.mm_per_deg / self._sensor.step_mm, *_COUNTS_PER_REV)
        encoder = Encoder(counts_per_rev=round(counts), unit="degrees", direction="up")
        rpm = self._sensor.standstill_mm_s / angles.mm_per_deg / 6
        return self._press.model_copy(update={"crank_encoder": encoder, "standstill_rpm": rpm})

    def _refused(self, samples: Samples, row: int, noise_mm: float, doubt: Doubt) -> MeasuredStop:
        """A stop with no time but the least: for as long as the ram surely moved."""
        time_ms, ram_mm = samples.columns["time_ms"][row:], samples.columns["position"][row:]
        command_ms, before_ms = float(time_ms[0]), float(samples.columns["time_ms"][row - 1])
        ends = time_ms.searchsorted(time_ms + _CHORD_MS).clip(0, len(time_ms) - 1)
        # A rebound, or a jolt, is over sooner and is shorter than this.
        least_mm = (
            1 + 6 * noise_mm + self._sensor.standstill_mm_s * (time_ms[ends] - time_ms) / 1000
        )
        moving = np.abs(ram_mm[ends] - ram_mm) > least_mm
        moving_ms = float(time_ms[moving].max(initial=command_ms)) - command_ms
        return MeasuredStop(
            command_ms=command_ms,
            at_s=None if samples.epoch_s is None else samples.epoch_s + command_ms / 1000,
            timing=samples.timing,
            sample_period_ms=command_ms - before_ms,
            doubt=doubt,
            inching=False,
            context=Context({}, {}, None),
            time_ms=None,
            time_low_ms=moving_ms,
            time_high_ms=None,
            moving_ms=moving_ms,
            deceleration_ms=None,
            curve=Curve(np.zeros(1), np.zeros(1)),
        )


def _noise_mm(ram_mm: Floats) -> float:
    """The standard deviation of the readings, from differences in which the motion vanishes."""
    lag = max(1, len(ram_mm) // 1000)
    return float(np.median(np.abs(np.diff(ram_mm[::lag], 3)))) / 3 if len(ram_mm) > 8 else 0.0
