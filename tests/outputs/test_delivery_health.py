"""When a way out becomes an alarm, and what the alarm says."""

import pytest

from presswatch._core.alarms.book import AlarmBook
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.settings.outputs import Display
from presswatch._outputs.delivery import PATIENCE_S, Delivery, alarm_cause, works
from presswatch._util import clock


@pytest.fixture
def now_s(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(clock, "monotonic_s", lambda: now_s[0])
    return now_s


def test_brief_failures_are_no_alarm_but_a_lasting_one_is(now_s):
    way = Delivery("mqtt")
    for _ in range(3):
        way.proven()
        way.failing("refused", "Start it.")
        now_s[0] += PATIENCE_S - 1
        assert (works([way], "mqtt"), alarm_cause([way])) == (False, None)
    way.failing("silent", "Start it.")
    now_s[0] += 1
    assert alarm_cause([way]) == "MQTT broker: silent. Start it."
    way.proven()
    assert (works([way], "mqtt"), alarm_cause([way])) == (True, None)


def test_unproven_delivery_is_ready_and_no_alarm(now_s):
    way = Delivery("mqtt")
    way.unproven("write-only")
    now_s[0] += 10 * PATIENCE_S
    assert (works([way], "mqtt"), alarm_cause([way])) == (True, None)


def test_one_alarm_names_every_failing_way_and_no_url():
    ways = [Delivery("notify", "shift"), Delivery("mqtt"), Delivery("database")]
    ways[0].failing("tgram://123:secret/9 said {no}", "Mend it.", patience_s=0)
    ways[2].failing("down", "Start it.", patience_s=0)
    (alarm,) = AlarmBook("p1").raise_("delivery_failed", 0.0, {"cause": alarm_cause(ways)})
    assert "shift: tgram://… said {no}. Mend it. Also: Shared database: down." in alarm.message
    assert "secret" not in alarm.model_dump_json() + ways[0].status().model_dump_json()
    portuguese = translated_alarm(Display(language="pt-BR").translator(), alarm)
    assert "Notificações para shift" in portuguese.message
