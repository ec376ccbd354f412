"""The verdict on one stop."""

import hashlib
import json
import math
import uuid
from typing import Any

from presswatch._core.judge.top_stop import is_top_stop, lead_deg
from presswatch._core.measure.command import input_delay_ms
from presswatch._model.detections import COARSE_PERIOD_MS, MeasuredStop
from presswatch._model.records import StopRecord, Trigger, Verdict, rfc3339
from presswatch._model.settings.press import Guard, Press

_OVERRUN_READING_DEG = 1.0
"""An overrun is read to this much. A coarser doubt near the limit is inconclusive."""
_MOST_TURNS_PER_SAMPLE = 0.4
"""At half a turn, forwards and backwards look the same."""
_POSITION_DOUBTS = ("jumped", "signal_fault", "too_fast", "too_slow")
"""With these the position itself is wrong, so no limit is held against what was read from it."""


class Judge:
    """Turns a measured stop into its record, by one press's settings."""

    def __init__(self, press: Press) -> None:
        self.press = press
        self.settings_json = json.dumps(settings_of(press), sort_keys=True)
        self.settings_id = hashlib.sha256(self.settings_json.encode()).hexdigest()[:16]

    def __call__(self, stop: MeasuredStop) -> StopRecord:
        press = self.press
        # Rounded first, and outwards, so that the verdict follows from the figures in the record.
        time_ms = _rounded(stop.time_ms)
        low_ms = math.floor(stop.time_low_ms * 100) / 100
        high_ms = None if stop.time_high_ms is None else math.ceil(stop.time_high_ms * 100) / 100
        best_ms = round(stop.moving_ms, 2) if time_ms is None else time_ms
        trigger = self._trigger(stop)
        position_valid = not (stop.signal_fault or stop.doubt in _POSITION_DOUBTS)
        overrun_deg = None
        if trigger == "top" and position_valid:
            overrun_deg = self._overrun_deg(stop, stop.seen_travel_deg)
        delay_ms = _rounded(stop.context.control_delay_ms) if trigger == "guard" else None
        late_ms = delay_ms - press.control_ms if delay_ms else 0.0
        guard = governing_guard(press, best_ms + late_ms, high_ms and high_ms + late_ms)
        required_mm = None if high_ms is None else guard.required_distance_mm(high_ms + late_ms)

        findings = []
        unsure = stop.coarse or stop.ringing_ms or stop.lost_in_noise
        held_ms = min(best_ms, low_ms) if unsure else best_ms
        if stop.sample_period_ms <= COARSE_PERIOD_MS:
            # Motion that was seen has raised the alarm already, whatever was missed after it.
            held_ms = max(held_ms, min(best_ms, stop.moving_ms - stop.ringing_ms))
        if guard.required_distance_mm(held_ms + late_ms) > guard.distance_mm:
            findings.append("safety_distance")
        if overrun_deg is not None and overrun_deg > press.limits.overrun_deg:
            if not (self._may_be_a_guard_stop(stop) or self._too_coarse_for_overrun(stop)):
                findings.append("top_overrun")
        elif time_ms is None:
            overrun_deg = None
        unsafe = bool(findings)
        straddles = required_mm is not None and required_mm > guard.distance_mm
        if overrun_deg is not None:
            furthest_deg = max(stop.seen_travel_deg + press.encoder.count_deg, stop.travel_deg)
            most_deg = self._overrun_deg(stop, furthest_deg)
            straddles |= most_deg > press.limits.overrun_deg + _OVERRUN_READING_DEG
            straddles |= overrun_deg > press.limits.overrun_deg
        doubt = stop.doubt or ("bounds_straddle_limit" if straddles and not unsafe else None)
        # A setter's stops are often past measuring, and nothing relies on them.
        if doubt and not (unsafe or press.limits.is_setting(stop.context.numbers.get("mode"))):
            findings.append("stop_unverified")
        if delay_ms:
            findings.append("control_delay")
        calculated = press.calculated_stop(stop.speed_spm) if stop.speed_spm else None
        if time_ms is not None and position_valid and not stop.inching:
            limit_ms, limit_deg = self.warning_limits(stop.speed_spm)
            if low_ms > limit_ms:
                findings.append("stop_time")
            if stop.travel_deg - stop.start_uncertainty_deg > limit_deg:
                findings.append("stop_angle")
            limit_mm = press.limits.overtravel_mm or math.inf
            if stop.ram and stop.ram.travel_mm - stop.ram.uncertainty_mm > limit_mm:
                findings.append("overtravel")
        verdict: Verdict = (
            "unsafe" if unsafe else "inconclusive" if doubt else "warning" if findings else "ok"
        )
        start_deg, slowing_ms = _rounded(stop.start_angle_deg), _rounded(stop.deceleration_ms)
        numbers, ram = stop.context.numbers, stop.ram
        return StopRecord(
            id=str(uuid.uuid5(uuid.NAMESPACE_OID, f"{press.id} {stop.at_s} {stop.command_ms:.3f}")),
            press=press.id,
            at=None if stop.at_s is None else rfc3339(stop.at_s),
            trigger=trigger,
            inching=stop.inching,
            start_angle_deg=None if start_deg is None else start_deg % 360,
            speed_spm=_rounded(stop.speed_spm),
            stop_time_ms=time_ms,
            stop_time_low_ms=low_ms,
            stop_time_high_ms=high_ms,
            reaction_ms=None if time_ms is None else round(time_ms - (slowing_ms or 0), 2),
            deceleration_ms=slowing_ms,
            stop_angle_deg=None if time_ms is None or ram else round(stop.travel_deg, 2),
            overrun_deg=overrun_deg,
            calculated_time_ms=round(calculated.time_ms, 2) if calculated else None,
            calculated_angle_deg=round(calculated.angle_deg, 2) if calculated else None,
            permitted_time_ms=round(max(0.0, guard.permitted_time_ms - late_ms), 2),
            guard=guard_name(press, guard),
            required_distance_mm=required_mm,
            installed_distance_mm=guard.distance_mm,
            margin_mm=None if required_mm is None else round(guard.distance_mm - required_mm, 2),
            verdict=verdict,
            findings=findings,
            doubt=doubt,
            timing=stop.timing,
            sample_period_ms=round(stop.sample_period_ms, 2),
            standstill_rpm=press.standstill_rpm,
            command_ms=round(stop.command_ms, 2),
            settings=self.settings_id,
            noise_counts=_rounded(stop.noise_counts or None),
            ringing_hz=_rounded(stop.ringing_hz),
            limited_by=stop.limited_by,
            control_delay_ms=delay_ms,
            air_bar=_rounded(numbers.get("air_bar")),
            die=int(numbers["die"]) if "die" in numbers else None,
            mode=int(numbers["mode"]) if "mode" in numbers else None,
            start_position_mm=_rounded(ram.start_mm) if ram else None,
            speed_mm_s=_rounded(ram.speed_mm_s) if ram else None,
            overtravel_mm=round(ram.travel_mm, 2) if ram and time_ms is not None else None,
        )

    def warning_limits(self, speed_spm: float | None) -> tuple[float, float]:
        """The limits in ms and degrees: the tighter of the calculated and the plant's own."""
        limits = self.press.limits
        limit_ms, limit_deg = limits.stop_time_ms or math.inf, limits.stop_angle_deg or math.inf
        if calculated := self.press.calculated_stop(speed_spm) if speed_spm else None:
            return min(limit_ms, calculated.time_ms), min(limit_deg, calculated.warning_angle_deg)
        return limit_ms, limit_deg

    def _trigger(self, stop: MeasuredStop) -> Trigger:
        if stop.context.flags.get("emergency"):
            return "emergency"
        flags, mode, limits = (
            stop.context.flags,
            stop.context.numbers.get("mode"),
            self.press.limits,
        )
        # A curtain that is switched off stops nothing, whoever stands in it.
        by_guard = flags.get("guard") and mode not in limits.unguarded_modes
        if stop.ram:
            return "guard" if by_guard else "other"
        if stop.inching or stop.start_angle_deg is None or stop.doubt == "no_motion":
            return "other"
        if is_top_stop(self.press, stop):
            return "top"
        return "guard" if by_guard else "other"

    def _may_be_a_guard_stop(self, stop: MeasuredStop) -> bool:
        """Whether the signals leave it open that the curtain, and not the cam, made this stop."""
        flags = stop.context.flags
        # A brake that is worn by its own limits gets no benefit of the doubt.
        worn = stop.travel_deg - stop.start_uncertainty_deg > self.warning_limits(stop.speed_spm)[1]
        if flags.get("cam_or_curtain") and not worn:
            return True
        if not (input_delay_ms(self.press) and flags.get("guard")) or "top_stop" in flags:
            return False
        opens_deg, closes_deg = self.press.top_window_deg
        latest_deg = ((stop.start_angle_deg or 0) - opens_deg) % 360 + stop.start_uncertainty_deg
        return latest_deg > (closes_deg - opens_deg) % 360

    def _too_coarse_for_overrun(self, stop: MeasuredStop) -> bool:
        """Whether the samples leave open which way the crank turned, or if it was a top stop."""
        if stop.sample_period_ms <= COARSE_PERIOD_MS:
            return False
        if stop.sample_period_ms * self.press.strokes_per_minute / 60_000 > _MOST_TURNS_PER_SAMPLE:
            return True
        if "top_stop" in stop.context.flags:
            return False
        opens_deg, closes_deg = self.press.top_window_deg
        into_deg, doubt_deg = (
            ((stop.start_angle_deg or 0) - opens_deg) % 360,
            stop.start_uncertainty_deg,
        )
        return not doubt_deg <= into_deg <= (closes_deg - opens_deg) % 360 - doubt_deg

    def _overrun_deg(self, stop: MeasuredStop, travel_deg: float) -> float:
        return max(0.0, round(travel_deg - lead_deg(self.press, stop.start_angle_deg or 0), 2))


def settings_of(press: Press) -> dict[str, Any]:
    """Everything that a verdict depends on, and nothing secret."""
    access = {"url", "username", "password", "cert_file", "key_file", "server_cert_file"}
    foreign = press.foreign_keys
    exclude: dict[str, Any] = dict.fromkeys(foreign[""], True) | {
        "source": access,
        "limits": foreign["limits"],
    }
    return press.model_dump(mode="json", by_alias=True, exclude=exclude, exclude_none=True)


def governing_guard(press: Press, best_ms: float, high_ms: float | None) -> Guard:
    def standing(guard: Guard) -> tuple[bool, float]:
        enough = guard.required_distance_mm(best_ms) <= guard.distance_mm
        return enough, guard.distance_mm - guard.required_distance_mm(high_ms or best_ms)

    return press.guard[0] if len(press.guard) == 1 else min(press.guard, key=standing)


def guard_name(press: Press, guard: Guard) -> str:
    if guard.name or len(press.guard) == 1:
        return guard.name or guard.kind
    return f"{guard.kind} {press.guard.index(guard) + 1}"


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)
