"""What /metrics says of a status."""

import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from presswatch._core.press_watch import PressWatch
from presswatch._model.records import Outlook, StopRecord
from presswatch._model.records.wear import Span
from presswatch._outputs.metrics import Metrics
from tests.support.presses import ROOT, press

NEW = PressWatch(press()).status("line-1", 0)
STOP = StopRecord.model_construct(
    press="p1",
    at="1970-01-01T00:01:00.000Z",
    verdict="warning",
    doubt=None,
    stop_time_ms=200,
    stop_time_low_ms=195,
    stop_time_high_ms=207,
    calculated_time_ms=170,
    stop_angle_deg=48,
)


def read(metrics):
    families = text_string_to_metric_families(metrics.text().decode())
    return {
        " ".join([s.name.removeprefix("presswatch_"), *s.labels.values()]): s.value
        for family in families
        for s in family.samples
    }


def values(**changes):
    return read(Metrics(lambda: [NEW.model_copy(update=changes)]))


def test_a_new_press_has_zero_counts_and_no_invented_figure():
    new = values()
    assert {name for name, value in new.items() if value} == {
        "state p1 not_monitored",
        "stop_test_due p1 never_tested",
        "in_service p1",
        "link_liveness_verified p1",
        "permitted_stop_seconds p1",
        "calculated_stop_seconds p1",
    }
    assert not [name for name in new if re.match("margin|last_stop|forecast|predicted", name)]
    for verdict in ("ok", "warning", "inconclusive", "unsafe"):
        assert new[f"stops_total p1 {verdict}"] == 0


def test_figures_are_in_base_units():
    outlook = Outlook(
        predicted_ms=240,
        days_left=Span(low=1, best=2, high=None),
        strokes_left=Span(low=100, best=200, high=400),
    )
    found = values(margin_mm=-25, margin_ms=0, last_stop=STOP, outlook=outlook)
    expected = {
        "margin_meters": -0.025,
        "margin_seconds": 0,
        "permitted_stop_seconds": 0.2855,
        "calculated_stop_seconds": 0.17566,
        "predicted_stop_seconds": 0.24,
        "last_stop_timestamp_seconds": 60,
        "last_stop_seconds": 0.2,
        "last_stop_low_seconds": 0.195,
        "last_stop_high_seconds": 0.207,
        "last_stop_calculated_seconds": 0.17,
        "last_stop_angle_degrees": 48,
        "forecast_low_seconds": 86_400,
        "forecast_seconds": 172_800,
        "forecast_high_seconds": None,
        "forecast_low_strokes": 100,
        "forecast_strokes": 200,
        "forecast_high_strokes": 400,
    }
    assert {name: found.get(f"{name} p1") for name in expected} == pytest.approx(expected)


def test_a_doubtful_stop_has_no_figures():
    found = values(last_stop=STOP.model_copy(update={"doubt": "samples_missing"}))
    assert [name for name in found if "last_stop" in name] == ["last_stop_timestamp_seconds p1"]


def test_counters_start_from_zero_whatever_is_stored():
    statuses = [NEW.model_copy(update={"strokes": 5000})]
    metrics = Metrics(lambda: statuses)
    statuses[0] = NEW.model_copy(update={"strokes": 5003})
    metrics.count(STOP)
    found = read(metrics)
    assert (found["strokes_total p1"], found["lifetime_strokes p1"]) == (3, 5003)
    assert (found["stops_total p1 warning"], found["stops_total p1 ok"]) == (1, 0)


def test_the_manual_lists_every_metric_and_the_rules_use_no_other():
    served = set(re.findall(r"# TYPE presswatch_(\w+)", Metrics(lambda: [NEW]).text().decode()))
    manual = (ROOT / "docs" / "prometheus.md").read_text(encoding="utf-8")
    assert served <= set(re.findall(r"`(\w+)[`{]", manual))
    rules = (ROOT / "dashboards" / "prometheus" / "rules.yml").read_text()
    assert set(re.findall(r"presswatch_(\w+)", rules)) <= served
