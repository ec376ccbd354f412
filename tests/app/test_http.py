import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, wait_for


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With a few unsafe stops stored, and the press then switched off."""
    folder = tmp_path_factory.mktemp("http")
    simulator = Simulator(folder, {"brake": {"wear": 0.68}, "strokes_per_minute": 90})
    with Service(folder, [press_table(source={"url": simulator.url})]).start() as service:
        with simulator.start():
            wait_for(lambda: [stop["verdict"] for stop in service.stops()].count("unsafe") >= 3)
        wait_for(lambda: "signal_lost" in service.status()["alarms"])
        wait_for(lambda: len(service.stops()) == service.status()["stops"])
        yield service


def test_stops_come_newest_first_in_pages(service):
    paged, query = [], {"limit": 2}
    while query:
        page = service.request("GET", "/api/v1/presses/p1/stops", params=query).json()
        paged += page["items"]
        query = page["next"] and {"limit": 2, "cursor": page["next"]}
    assert paged == sorted(service.stops(), key=lambda stop: stop["at"], reverse=True)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/", 200),
        ("/openapi.json", 200),
        ("/api/v1/alarms/history", 200),
        ("/api/v1/presses/p9/stops", 404),
        ("/api/v1/stops/none", 404),
        ("/api/v1/presses/p1/stops?limit=0", 422),
        ("/api/v1/presses/p1/stops?cursor=" + "9" * 30, 422),
    ],
)
def test_status_codes(service, path, status):
    assert service.request("GET", path).status_code == status


def test_a_foreign_host_name_is_refused(service):
    assert service.request("GET", "/healthz", headers={"Host": "elsewhere.test"}).status_code == 400


def test_metrics(service):
    families = text_string_to_metric_families(service.request("GET", "/metrics").text)
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["presswatch_link_up", "p1"] == 0
    assert values["presswatch_permitted_stop_seconds", "p1"] == 0.2855
    assert values["presswatch_stops_total", "p1", "unsafe"] >= 3
