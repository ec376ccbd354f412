"""Delivery through a real Mosquitto that denies, limits or drops."""

import asyncio
import contextlib
import json
import subprocess

import pytest

from presswatch._core.alarms.book import AlarmBook
from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs import mqtt, mqtt_session
from presswatch._outputs.mqtt import Publisher
from presswatch._outputs.mqtt_session import try_broker
from presswatch._outputs.topics import ALARMS, STOPS, message_for
from presswatch._store import outbox
from presswatch._store.database import open_sqlite
from presswatch._store.outbox import Message, Outbox
from presswatch._store.write import save
from tests.support.brokers import ALL, GuardedMosquitto, only_311
from tests.support.processes import Mosquitto, free_port, program, wait_for

BOTH = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture(autouse=True)
def _brisk(monkeypatch):
    monkeypatch.setattr(mqtt_session, "ECHO_S", 0.5)
    monkeypatch.setattr(mqtt_session, "_ASK_AGAIN_S", 1.0)
    for name, value in {"_RETRY_S": 0.2, "_TIDY_S": 0.1, "_REFUSAL_PATIENCE_S": 0.2}.items():
        monkeypatch.setattr(mqtt, name, value)


async def until(condition):
    return await asyncio.to_thread(wait_for, condition, 60)


class Sender:
    """A publisher with a store of its own."""

    def __init__(self, engine, url, name):
        self.engine, self.present = engine, {}
        self.publisher = Publisher(
            Mqtt(url=url), name, Outbox(engine), list, lambda: list(self.present.values())
        )

    def alarm(self, press="p1", at_s=1.0, cause="x", severity="critical"):
        (alarm,) = AlarmBook(press).raise_("signal_lost", at_s, {"cause": cause})
        self.present[press] = alarm = alarm.model_copy(update={"severity": severity})
        self.add(message_for(alarm))
        return alarm.id

    def stop(self, stop_id, size=0):
        self.add(Message(STOPS, "press/p1/stop", json.dumps({"id": stop_id, "pad": "x" * size})))

    def add(self, *messages):
        save(self.engine, [], list(messages))
        self.publisher.wake(ALARMS, STOPS)

    def kept(self, suffix=""):
        return sum(len(Outbox(self.engine).waiting(c + suffix, 9999)) for c in (ALARMS, STOPS))

    async def becomes(self, state, words=""):
        def reached():
            health = self.publisher.delivery.health
            return health.state == state and words in (health.cause or "") and health

        return await until(reached)


@contextlib.asynccontextmanager
async def sending(path, url, name="m"):
    engine = open_sqlite(path.with_suffix(".db"))
    sender = Sender(engine, url, name)
    task = asyncio.create_task(sender.publisher.run())
    try:
        yield sender
    finally:
        sender.publisher.close()
        await task
        engine.dispose()


@pytest.fixture
def plant(start, tmp_path):
    @contextlib.asynccontextmanager
    async def plant(version="5", rules=ALL, settings="", **front):
        broker = start(GuardedMosquitto(tmp_path, rules, settings))
        url = broker.url if version == "5" else start(only_311(broker.port, **front))
        witness = start(broker.witness())
        async with sending(tmp_path / "one", url) as sender:
            yield broker, sender, lambda topic: [m["id"] for m in witness.on(f".*/{topic}.*")]

    return plant


@BOTH
@pytest.mark.parametrize("rules", ["topic read #", "topic readwrite other/#"])
async def test_what_is_denied_mid_run_is_kept_and_arrives_after_the_mend(plant, version, rules):
    async with plant(version) as (broker, sender, heard):
        await sender.becomes("proven")
        broker.allow(rules)
        alarms = [sender.alarm(at_s=at_s) for at_s in (1.0, 2.0)]
        for stop in "abc":
            sender.stop(stop)
        assert "ACL" in (await sender.becomes("failing", "presswatch/press/p1/")).mend
        await until(lambda: sender.publisher.delivery.alarming)
        assert (sender.kept(), heard("stop"), heard("alarm")) == (5, [], [])
        broker.allow(ALL)
        await sender.becomes("proven")
        await until(lambda: not sender.kept() and {*heard("stop")} == {*"abc"})
        await until(lambda: {*heard("alarm")} == {*alarms} and heard("alarm")[-1] == alarms[-1])


@BOTH
async def test_a_denied_topic_holds_up_no_other(plant, version):
    async with plant(version, f"{ALL}\ntopic deny presswatch/press/p1/#") as (_, sender, heard):
        sender.alarm("p1")
        await sender.becomes("failing", "press/p1/alarm")
        later = sender.alarm("p2")
        await until(lambda: later in heard("alarm") and sender.kept() == 1)
        assert sender.publisher.delivery.health.state == "failing"


@BOTH
async def test_a_write_only_account_works_and_is_told_that_it_is_unproven(plant, version):
    async with plant(version, "topic write #") as (_, sender, heard):
        sender.stop("a")
        await sender.becomes("unproven", "write-only")
        await until(lambda: heard("stop") and not sender.kept())
        assert (heard("stop"), sender.kept("-unproven")) == (["a"], version != "5")


async def test_a_denial_that_looks_like_a_write_only_account_loses_nothing(plant):
    async with plant("3.1.1", "topic readwrite other/#") as (broker, sender, heard):
        sender.stop("a")
        alarm = sender.alarm()
        await until(lambda: sender.kept("-unproven") == 2)
        broker.allow(ALL)
        sender.stop("b")
        await until(lambda: {*heard("stop")} == {"a", "b"} and alarm in heard("alarm"))
        await until(lambda: sender.kept() + sender.kept("-unproven") == 0)


async def test_a_broker_that_hangs_up_at_a_subscription_is_still_sent_everything(plant):
    async with plant("3.1.1", hangs_up_at=lambda packet: packet[0] == 0x82) as (_, sender, heard):
        sender.stop("a")
        await sender.becomes("unproven", "write-only")
        await until(lambda: "a" in heard("stop"))


@BOTH
@pytest.mark.parametrize(
    ("settings", "losses"),
    [
        ("retain_available false", ["retains nothing"]),
        ("max_qos 0", ["QoS 0"]),
        ("retain_available false\nmax_qos 0", ["retains nothing", "QoS 0"]),
    ],
)
async def test_it_delivers_with_what_the_broker_allows(plant, version, settings, losses):
    async with plant(version, settings=settings) as (_, sender, heard):
        alarm = sender.alarm()
        await until(lambda: alarm in heard("alarm") and not sender.kept())
        health = await sender.becomes("proven")
        assert [loss for loss in ("retains nothing", "QoS 0") if loss in health.cause] == losses


async def test_a_broker_that_closes_on_mqtt_5_loses_nothing_else(plant):
    async with plant("3.1.1", answers=False) as (_, sender, _):
        assert (await sender.becomes("proven")).cause is None


@BOTH
@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
async def test_a_message_that_is_too_large_holds_up_nothing(plant, start, version, limit):
    async with plant(version, settings=f"{limit} 2000") as (broker, sender, heard):
        sender.alarm(at_s=1.0, cause="x" * 3000)
        sender.stop("large", 3000)
        sender.stop("small")
        alarm = sender.alarm(at_s=2.0)
        await until(lambda: alarm in heard("alarm") and "small" in heard("stop"))
        await sender.becomes("failing", "presswatch/press/p1/")
        await until(lambda: sender.kept() == 2)
        late = start(broker.witness())
        assert (await until(lambda: late.on(".*/alarm/.*")))[0]["id"] == alarm


async def test_a_critical_alarm_overtakes_a_backlog_and_stays_retained(plant, start, monkeypatch):
    monkeypatch.setattr(mqtt, "_OVERTAKE_S", 0.01)
    async with plant(settings="max_inflight_messages 2") as (broker, sender, heard):
        await sender.becomes("proven")
        old = [json.dumps({"id": str(n)}) for n in range(1000)]
        sender.add(*(Message(ALARMS, "press/p1/alarm/signal_lost", body) for body in old))
        alarm = sender.alarm()
        await until(lambda: "999" in heard("alarm") and not sender.kept())
        assert heard("alarm").index(alarm) < heard("alarm").index("999")
        assert [n for n in heard("alarm") if n != alarm] == list(map(str, range(1000)))
        late = start(broker.witness())
        assert (await until(lambda: late.on(".*/alarm/.*")))[0]["id"] == alarm


@BOTH
async def test_a_clash_of_names_is_named_and_ends_by_itself(plant, tmp_path, monkeypatch, version):
    monkeypatch.setattr(mqtt, "_LONGEST_PAUSE_S", 0.4)
    monkeypatch.setattr(mqtt, "_LASTING_S", 2.0)
    async with plant(version) as (broker, sender, heard):
        async with sending(tmp_path / "two", broker.url) as rival:
            for each in (sender, rival):
                assert "own name" in (await each.becomes("failing", "same name, m")).mend
            alarms = {sender.alarm("p1"), rival.alarm("p2")}
            await until(lambda: alarms <= {*heard("alarm")})
        await sender.becomes("proven")


async def test_restarts_of_the_broker_are_no_clash_and_no_alarm(plant):
    async with plant() as (broker, sender, _):
        for _ in range(4):
            await sender.becomes("proven")
            broker.stop()
            await sender.becomes("failing", "Connection refused")
            assert not sender.publisher.delivery.alarming
            broker.start()


def test_only_the_newest_unproven_messages_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_SET_ASIDE", 2)
    engine = open_sqlite(tmp_path / "outbox.db")
    save(engine, [], [Message(STOPS, "t", body) for body in "abcd"])
    box = Outbox(engine)
    box.set_aside(STOPS, list(box.waiting(STOPS, 3)))
    assert box.bring_back(STOPS) == 2
    assert [message.body for message in box.waiting(STOPS, 9).values()] == [*"dbc"]
    engine.dispose()


@pytest.mark.parametrize(
    ("rules", "state"),
    [(ALL, "proven"), ("topic write #", "unproven"), ("topic read #", "failing")],
)
async def test_a_trial_tells_the_state_and_disturbs_nothing(plant, start, rules, state):
    async with plant(rules=rules) as (broker, sender, _):
        await until(lambda: sender.publisher.connected)
        health = await try_broker(Mqtt(url=broker.url), "m")
        assert (health.state, bool(health.mend)) == (state, state != "proven")
        assert broker.log.count(" as presswatch") == 1
        assert not start(broker.witness()).on(".*/check")


async def test_a_trial_of_no_broker_does_not_show_the_password():
    health = await try_broker(Mqtt(url=f"mqtt://me:hunter2@127.0.0.1:{free_port()}"), "m")
    assert (health.state, "hunter2" in str(health)) == ("failing", False)


async def test_certificates_made_as_in_mosquittos_manual_get_a_mend_that_works(start, tmp_path):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"req -new -x509 -days 9 -extensions v3_ca {key} -keyout ca.key -out ca.crt -subj /CN=ca",
        f"req -new {key} -keyout server.key -out server.csr -subj /CN=localhost",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 9",
    ):
        run = [program("openssl"), *command.split()]
        await asyncio.to_thread(subprocess.run, run, cwd=tmp_path, check=True, capture_output=True)
    files = f"certfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key"
    broker = start(Mosquitto(tmp_path, f"allow_anonymous true\n{files}"))

    async def trial(host, strict):
        settings = Mqtt(url=f"mqtts://{host}:{broker.port}", strict_certificates=strict)
        return await try_broker(settings.model_copy(update={"ca_file": tmp_path / "ca.crt"}), "m")

    assert "mqtt.strict_certificates = false" in (await trial("localhost", True)).mend
    assert (await trial("localhost", False)).state == "proven"
    assert "subjectAltName lists" in (await trial("127.0.0.1", False)).mend
