"""The source against asyncua's server, made to misbehave as plant servers do."""

import asyncio
import time
from datetime import datetime

import pytest
import pytest_asyncio
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server import address_space, internal_server
from asyncua.server.internal_session import InternalSession
from asyncua.ua import uaprotocol_auto

from presswatch._util.tasks import end_tasks
from tests.sources.opcua.peers import URI, Plc, assert_bounds_hold, following, node, until
from tests.support.sampling import records
from tests.support.steady_clock import steady_clock
from tests.support.traces import Stroke

STROKE = Stroke(command_ms=400.4)
pytestmark = pytest.mark.asyncio(loop_scope="module")


class SteadyDatetime(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.fromtimestamp(time.time(), tz)


@pytest.fixture(scope="module", autouse=True)
def clock():
    with steady_clock() as patch:
        for module in (address_space, internal_server, uaprotocol_auto):
            patch.setattr(module, "datetime", SteadyDatetime)
        yield


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared_plc(clock):
    plc = await Plc().start()
    yield plc
    await plc.stop()


@pytest_asyncio.fixture(loop_scope="module")
async def plc(shared_plc):
    shared_plc.skew_s = 0
    await shared_plc.write("Crank", 0)
    await shared_plc.write("Brake", False)
    return shared_plc


async def test_two_nodes_measure_a_stop_and_a_clock_minutes_off_does_not_date_it(plc):
    plc.skew_s = -600
    async with following(plc.url) as monitor:
        command_s = await plc.play(STROKE)
        record = await monitor.stop_record()
    assert (record.verdict, record.timing) == ("ok", "plc_clock")
    assert record.stop_time_ms == pytest.approx(150, abs=1.5)
    assert datetime.fromisoformat(record.at).timestamp() == pytest.approx(command_s, abs=30)
    assert "s behind" in monitor.notes["skew"]
    assert monitor.notes["sampling"] is None


async def test_a_clock_step_in_a_stop_is_inconclusive(plc):
    async def step(time_ms):
        plc.skew_s = -0.06 * (time_ms > 470)

    async with following(plc.url) as monitor:
        await plc.play(STROKE, step)
        assert (await monitor.stop_record()).verdict == "inconclusive"


async def test_slow_updates_are_reported_though_the_server_grants_fast_ones(plc):
    stroke = Stroke(period_ms=100, command_ms=730)
    async with following(plc.url) as monitor:
        await plc.play(stroke)
        assert_bounds_hold(await monitor.stop_record(), stroke)
    assert "every 100 ms" in monitor.notes["sampling"]


async def test_thousands_of_queued_changes_all_arrive(plc):
    async with following(plc.url, lost_ms=20_000) as monitor:
        start_s = time.time() - 3
        # The server's loop gets no turn, so these go out as one message.
        for count in range(1, 3001):
            await plc.write("Crank", count, start_s + count / 1000)
        await until(lambda: 3000 in monitor.positions)
    assert set(monitor.positions) == set(range(3001))
    assert "overflow" not in monitor.notes


async def test_an_overflow_is_counted_and_breaks_the_stop(plc, monkeypatch):
    monkeypatch.setattr(plc.server.iserver, "max_monitored_item_queue_size", 50)

    async def hold_back(time_ms):
        await plc.subscriptions[0].set_publishing_mode(not 420 < time_ms < 500)

    async with following(plc.url) as monitor:
        await plc.play(STROKE, hold_back)
        assert (await monitor.stop_record()).verdict == "inconclusive"
    assert "queue of 50 changes has overflowed" in monitor.notes["overflow"]


async def test_a_resting_press_stays_up_and_a_dead_subscription_is_lost_and_replaced(plc):
    await plc.write("Brake", True)
    async with following(plc.url) as monitor:
        await asyncio.sleep(2.2)
        monitor.check()
        assert not monitor.events
        # Keep-alive messages go on.
        plc.subscriptions[0].monitored_item_srv.delete_all_monitored_items()
        await plc.write("Crank", 77)
        await monitor.reaches("lost")
        await until(lambda: 77 in monitor.positions)
        await monitor.reaches("up")
    monitor.events += monitor.watch.tick(time.time() + 2)
    assert [(e.code, e.active) for e in monitor.events if hasattr(e, "code")] == [
        ("signal_lost", True),
        ("signal_lost", False),
    ]


async def test_a_heartbeat_that_stands_still_is_a_lost_signal(plc):
    async def beat():
        for count in range(1, 10_000):
            await plc.write("Beat", count)
            await asyncio.sleep(0.02)

    beating = asyncio.create_task(beat())
    async with following(plc.url, signals={"heartbeat": node("Beat")}, lost_ms=400) as monitor:
        await end_tasks([beating])
        await monitor.reaches("lost")
    assert "heartbeat stands still" in monitor.watch.link.problem


@pytest.mark.parametrize("mode", ["subscribe", "poll"])
@pytest.mark.parametrize("status", ["BadCommunicationError", "UncertainLastUsableValue"])
async def test_a_value_that_is_not_good_is_not_used(plc, mode, status):
    async with following(plc.url, mode=mode) as monitor:
        await plc.write("Crank", 5, status=getattr(ua.StatusCodes, status))
        await monitor.complains(f"position as {status}")
        await plc.write("Crank", 9)
        await until(lambda: 9 in monitor.positions)
    assert monitor.interrupts
    assert set(monitor.positions) == {0, 9}


async def test_a_lost_message_ends_the_session(plc):
    async with following(plc.url) as monitor:
        plc.subscriptions[0]._notification_seq += 1
        await monitor.complains("was lost")
    assert monitor.interrupts


async def test_reconnecting_leaves_no_session_behind(plc, monkeypatch):
    timeouts_ms, closed = [], []
    create, close = InternalSession.create_session, InternalSession.close_session

    async def counted_create(self, params, *args, **options):
        timeouts_ms.append(params.RequestedSessionTimeout)
        return await create(self, params, *args, **options)

    async def counted_close(self, *args, **options):
        closed.append(self.session_id)
        return await close(self, *args, **options)

    monkeypatch.setattr(InternalSession, "create_session", counted_create)
    monkeypatch.setattr(InternalSession, "close_session", counted_close)
    monkeypatch.setattr(InternalSession, "max_connections", 1)
    async with following(plc.url) as monitor:
        for count in range(1, 4):
            await plc.subscriptions[0].enqueue_statuschange(
                ua.StatusCode(ua.StatusCodes.BadTimeout)
            )
            await until(lambda count=count: len(timeouts_ms) > count)
            await plc.write("Crank", count)
            await until(lambda count=count: count in monitor.positions)
    assert len(set(closed)) == len(timeouts_ms) == 4
    assert max(timeouts_ms) <= 10_000
    assert not plc.subscriptions


async def test_a_restart_that_shifts_the_namespaces_is_a_gap_and_not_another_variable():
    plc = await Plc().start()
    try:
        async with following(plc.url, lost_ms=300) as monitor:
            await plc.stop()
            await monitor.reaches("lost")
            await plc.start(("urn:plant:other", URI))
            await plc.write("Crank", 7)
            await until(lambda: 7 in monitor.positions)
    finally:
        await plc.stop()
    assert set(monitor.positions) == {0, 7}


async def test_a_server_that_refuses_subscriptions_is_polled_unless_told_not_to(plc, monkeypatch):
    async def refuse(*_, **__):
        raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)

    monkeypatch.setattr(plc.server.iserver.subscription_service, "create_subscription", refuse)
    async with following(plc.url) as monitor:
        await plc.play(STROKE)
        assert_bounds_hold(await monitor.stop_record(), STROKE)
    assert "BadTooManySubscriptions" in monitor.notes["polling"]
    async with following(plc.url, up=False, mode="subscribe") as monitor:
        await monitor.complains('try mode = "poll"')
    assert not monitor.positions


async def test_a_server_without_timestamps_is_polled(plc):
    async with following(plc.url) as monitor:
        # The change to polls comes first: a quick stroke could pass while it is being made.
        await plc.write("Crank", 1, stamped=False)
        await until(lambda: not plc.subscriptions)
        await plc.write("Crank", 2, stamped=False)
        await until(lambda: 2 in monitor.positions)
        await plc.play(STROKE, stamped=False)
        assert (await monitor.stop_record()).timing == "host"
    assert "no timestamps" in monitor.notes["polling"]


@pytest.mark.parametrize(
    ("place", "complaint"),
    [
        (node("Missing"), "position: BadNodeIdUnknown"),
        (node("Text"), "position is not a number"),
        ({"node": "nsu=urn:nowhere;s=Crank"}, "no namespace urn:nowhere, only"),
        ({"node": "ns=2;g=nonsense"}, "not a valid id"),
    ],
)
async def test_a_wrong_node_is_named(plc, place, complaint):
    async with following(plc.url, up=False, signals={"position": place}) as monitor:
        await monitor.complains(complaint)
    assert not monitor.positions


async def test_a_brake_can_be_an_inverted_bit_of_a_word(plc):
    await plc.write("Beat", 0b110)

    async def valve(time_ms):
        await plc.write("Beat", 0b010 if time_ms > STROKE.command_ms else 0b110)

    signals = {"brake": node("Beat", bit=2, invert=True)}
    async with following(plc.url, signals=signals) as monitor:
        await plc.play(STROKE, valve)
        assert (await monitor.stop_record()).start_angle_deg == pytest.approx(90, abs=40)


async def test_the_buffer_gives_the_millisecond_at_slow_polls(plc):
    capacity, columns = 1024, STROKE.columns()
    words = [0x5701, capacity, 1000, 1, 0, 0] + [0] * 2 * capacity
    settings = {"signals": {"position": None, "brake": None}, "buffer": node("Buffer")}
    async with following(plc.url, up=False, poll_ms=50, **settings) as monitor:
        await monitor.complains("does not start with 0x5701")
        start_s = time.monotonic()
        for n, position in enumerate(columns["position"].astype(int).tolist()):
            flags, slot = int(columns["brake"][n]), 6 + 2 * (n % capacity)
            mark = n // capacity % 16 << 12 | (position + flags) % 15 + 1 << 8 | flags
            words[slot : slot + 2], words[5] = (mark, position), n + 1
            if n % 10 == 0:
                await asyncio.sleep(start_s + n / 1000 - time.monotonic())
                await plc.write("Buffer", list(words))
        await monitor.stop_record()
    (record,) = records(monitor.events)
    assert record.timing == "buffer"
    assert record.stop_time_ms == pytest.approx(150, abs=1)
