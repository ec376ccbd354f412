"""The whole service, while its broker's ACL denies publishing."""

from playwright.sync_api import expect

from benchmarks.denial import ordeal
from tests.support.browser import new_page
from tests.support.presses import press_table
from tests.support.processes import Service, free_port


def test_a_failed_stop_during_a_denial_arrives_after_the_mend(tmp_path):
    def it_shows(service):
        body = service.request("GET", "/readyz").json()
        assert body["broker"] is False
        assert body["delivery"] == [{"way": "mqtt", "name": "", "state": "failing"}]
        sample = 'presswatch_delivery_state{name="",state="failing",way="mqtt"} 1.0'
        assert sample in service.request("GET", "/metrics").text
        assert "Na ACL do broker" in service.items("delivery?lang=pt-BR")[0]["mend"]

    # The older version, since it gives no reason, and so takes longer.
    figures = ordeal(tmp_path, "3.1.1", it_shows)
    assert figures["not_ready_s"] < 10
    assert figures["arrived_s"] < 30


def test_the_page_shows_the_cause_and_the_mend_but_no_password(start, tmp_path):
    presses = [press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})]
    url = f"mqtt://me:hunter2@127.0.0.1:{free_port()}"
    service = start(Service(tmp_path, presses, mqtt={"url": url}))
    with new_page() as page:
        page.goto(service.url)
        line = page.locator("[data-way=mqtt]")
        for words in ("Failing", "MQTT broker", "Connection refused", "Check that the broker runs"):
            expect(line).to_contain_text(words)
        assert "hunter2" not in page.content() + service.log
