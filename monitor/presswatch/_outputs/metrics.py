"""Prometheus metrics. Names and labels may be added, never changed; docs/prometheus.md lists them.

A figure that is unknown has no sample, since any number put in its place would look like evidence.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from presswatch._core.alarms.codes import CODES
from presswatch._model.records import PressStatus, State, StopRecord, Verdict, unix_s
from presswatch._model.records.delivery import DeliveryState
from presswatch._model.records.status import Due
from presswatch._outputs.delivery import Delivery

_DAY_S = 86_400

_GAUGES = {
    "in_service": "1 unless the press was taken out of service.",
    "permit": "What the permit bit is, or would be.",
    "test_mode": "1 while test mode gives the permit despite alarms.",
    "link_up": "1 while live samples arrive.",
    "link_liveness_verified": "0 when a frozen PLC would look like a resting press.",
    "margin_meters": "The standing margin: installed less required distance.",
    "margin_seconds": "The standing margin: permitted time less the worst stop.",
    "permitted_stop_seconds": "The longest stop that the guards permit.",
    "calculated_stop_seconds": "The catalogue's stop time at full speed.",
    "predicted_stop_seconds": "The predicted time of a stop at 90 degrees and full speed.",
    "stop_test_timestamp_seconds": "When the last stop test ended, whether or not it passed.",
    "lifetime_strokes": "Strokes ever counted; a crash can lose the latest.",
    "wear_rising": "1 when the stops show a rising trend.",
    "last_stop_timestamp_seconds": "When the last stop was commanded.",
    "last_stop_seconds": "The last stop's time: best estimate.",
    "last_stop_low_seconds": "The last stop's time: lower bound.",
    "last_stop_high_seconds": "The last stop's time: upper bound.",
    "last_stop_calculated_seconds": "The catalogue's time at the last stop's speed.",
    "last_stop_angle_degrees": "The crank's travel during the last stop.",
    "last_stop_overtravel_meters": "A hydraulic ram's travel during the last stop.",
    "forecast_seconds": "Time until stops reach the permitted time: best estimate.",
    "forecast_low_seconds": "Time until stops reach the permitted time: at the soonest.",
    "forecast_high_seconds": "Time until stops reach the permitted time: at the latest.",
    "forecast_strokes": "Strokes until stops reach the permitted time: best estimate.",
    "forecast_low_strokes": "Strokes until stops reach the permitted time: at the soonest.",
    "forecast_high_strokes": "Strokes until stops reach the permitted time: at the latest.",
}


class Metrics(Collector):
    def __init__(
        self,
        statuses: Callable[[], Iterable[PressStatus]],
        deliveries: Callable[[], Iterable[Delivery]] = list,
    ) -> None:
        self._statuses, self._deliveries = statuses, deliveries
        self._stops: Counter[tuple[str, Verdict]] = Counter()
        # The stored count can step back after a crash, which rate() would take for a reset
        # followed by a lifetime's strokes. So the counter starts from 0.
        self._strokes_before = {press.id: press.strokes for press in statuses()}

    def count(self, stop: StopRecord) -> None:
        self._stops[stop.press, stop.verdict] += 1

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        state = _gauge("state", "1 for the state that the press is in.", "state")
        alarm = _gauge("alarm_active", "1 while the alarm is active.", "code", "severity")
        due = _gauge("stop_test_due", "1 for the reason why a stop test is needed.", "reason")
        stops = _counter("stops", "Stops judged since the monitor started.", "verdict")
        strokes = _counter("strokes", "Strokes counted since the monitor started.")
        gauges = {name: _gauge(name, meaning) for name, meaning in _GAUGES.items()}
        for press in self._statuses():
            for name in get_args(State):
                state.add_metric([press.id, name], press.state == name)
            for code, kind in CODES.items():
                alarm.add_metric([press.id, code, kind.severity], code in press.alarms)
            for reason in get_args(Due):
                due.add_metric([press.id, reason], press.standing.test_due == reason)
            for verdict in get_args(Verdict):
                stops.add_metric([press.id, verdict], self._stops[press.id, verdict])
            strokes.add_metric(
                [press.id], press.strokes - self._strokes_before.setdefault(press.id, press.strokes)
            )
            for name, value in _figures(press):
                if value is not None:
                    gauges[name].add_metric([press.id], value)
        yield from (state, alarm, due, stops, strokes, *gauges.values())
        delivery = GaugeMetricFamily(
            "presswatch_delivery_state",
            "1 for the state that a way out is in.",
            labels=["way", "name", "state"],
        )
        for way in self._deliveries():
            for name in get_args(DeliveryState):
                delivery.add_metric([way.way, way.name, name], way.health.state == name)
        yield delivery


def _figures(press: PressStatus) -> Iterator[tuple[str, float | None]]:
    outlook = press.outlook
    yield "in_service", press.in_service
    yield "permit", press.permit
    yield "test_mode", press.test_mode_until is not None
    yield "link_up", press.link.state == "up"
    yield "link_liveness_verified", press.link.liveness_verified
    yield "margin_meters", _from_milli(press.margin_mm)
    yield "margin_seconds", _from_milli(press.margin_ms)
    yield "permitted_stop_seconds", _from_milli(press.permitted_time_ms)
    yield "calculated_stop_seconds", _from_milli(press.calculated_time_ms)
    yield "predicted_stop_seconds", _from_milli(outlook.predicted_ms)
    yield "lifetime_strokes", press.strokes
    yield "wear_rising", outlook.trend == "rising"
    if press.standing.tested_at:
        yield "stop_test_timestamp_seconds", unix_s(press.standing.tested_at)
    stop = press.last_stop
    if stop and stop.at:
        yield "last_stop_timestamp_seconds", unix_s(stop.at)
    if stop and stop.measured:
        yield "last_stop_seconds", _from_milli(stop.stop_time_ms)
        yield "last_stop_low_seconds", _from_milli(stop.stop_time_low_ms)
        yield "last_stop_high_seconds", _from_milli(stop.stop_time_high_ms)
        yield "last_stop_calculated_seconds", _from_milli(stop.calculated_time_ms)
        yield "last_stop_angle_degrees", stop.stop_angle_deg
        yield "last_stop_overtravel_meters", _from_milli(stop.overtravel_mm)
    for span, unit, scale in (
        (outlook.days_left, "seconds", _DAY_S),
        (outlook.strokes_left, "strokes", 1),
    ):
        if span:
            yield f"forecast_{unit}", span.best * scale
            yield f"forecast_low_{unit}", span.low * scale
            yield f"forecast_high_{unit}", None if span.high is None else span.high * scale


def _from_milli(thousandths: float | None) -> float | None:
    return None if thousandths is None else thousandths / 1000


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"presswatch_{name}", meaning, labels=["press", *labels])


def _counter(name: str, meaning: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"presswatch_{name}", meaning, labels=["press", *labels])
