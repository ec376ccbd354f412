"""Which alarms a judged stop raises and clears."""

from presswatch._core.judge.verdict import Judge
from presswatch._model.detections import Fault
from presswatch._model.records import StopRecord

_GOOD_STOPS_TO_CLEAR = 3


class StopRules:
    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._good_stops = dict.fromkeys(
            ("stop_time", "stop_angle", "overtravel", "stop_unverified", "control_delay"), 0
        )

    def too_slow(self, time_ms: float, limit_ms: float | None = None) -> Fault:
        limit_ms = self._judge.press.permitted_time_ms if limit_ms is None else limit_ms
        return Fault(
            "safety_distance", True, {"time_ms": round(time_ms, 2), "limit_ms": limit_ms or 0}
        )

    def __call__(self, stop: StopRecord, moving_ms: float, *, no_motion: bool) -> list[Fault]:
        faults = []
        if "safety_distance" in stop.findings:
            faults.append(self.too_slow(stop.stop_time_ms or moving_ms, stop.permitted_time_ms))
        if "top_overrun" in stop.findings:
            limit_deg = self._judge.press.limits.overrun_deg
            details = {"angle_deg": stop.overrun_deg or 0, "limit_deg": limit_deg}
            faults.append(Fault("top_overrun", True, {**details}))
        for code in () if stop.inching else self._good_stops:
            if code in stop.findings:
                self._good_stops[code] = 0
                # An unsafe stop and a faulty encoder have alarms of their own.
                told = stop.doubt in ("jumped", "signal_fault") or (
                    stop.doubt == "no_motion" and no_motion
                )
                if stop.verdict != "unsafe" and not told:
                    faults.append(Fault(code, True, self._details(code, stop)))
            elif stop.doubt is None and (code != "control_delay" or stop.trigger == "guard"):
                self._good_stops[code] += 1
                if self._good_stops[code] >= _GOOD_STOPS_TO_CLEAR:
                    faults.append(Fault(code, False, {}))
        return faults

    def _details(self, code: str, stop: StopRecord) -> dict[str, str | float]:
        if code == "stop_unverified":
            return {"cause": str(stop.doubt)}
        if code == "control_delay":
            return {"time_ms": stop.control_delay_ms or 0, "limit_ms": self._judge.press.control_ms}
        if code == "overtravel":
            limit_mm = self._judge.press.limits.overtravel_mm
            return {"travel_mm": stop.overtravel_mm or 0, "limit_mm": limit_mm or 0}
        limit_ms, limit_deg = self._judge.warning_limits(stop.speed_spm)
        if code == "stop_time":
            return {"time_ms": stop.stop_time_ms or 0, "limit_ms": round(limit_ms, 2)}
        return {"angle_deg": stop.stop_angle_deg or 0, "limit_deg": round(limit_deg, 2)}
