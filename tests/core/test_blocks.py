"""How the samples are cut into blocks changes no record and no alarm, and waiting delays none."""

import contextlib
from collections import defaultdict
from dataclasses import fields

import numpy as np
import pytest

from _presswatch_sim import HydraulicPress, HydraulicSettings, SimulatedPress
from _presswatch_sim.faults import FAULTS
from _presswatch_sim.hydraulic.faults import HYDRAULIC_FAULTS
from _presswatch_sim.rough import rough_press
from _presswatch_sim.varied import varied_press
from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from presswatch._sources.buffer import BufferReader
from presswatch._sources.timeline import Timeline
from presswatch._util import clock
from tests.core.faults.test_scenarios import SIGNALS
from tests.core.kinds.test_key_clutch import TRIP
from tests.sources.test_buffer import Ring
from tests.support.presses import press
from tests.support.rams import POLLED, ram
from tests.support.sampling import as_trace, records

BUFFER = {"signals": None, "poll_ms": 50, "buffer": {"holding": 100, "flags": ["guard_clear"]}}
KINDS = ("crank", "key-clutch", "ram")


def random_life(kind, seed):
    """The settings and the scans of a random press, which comes to have two random faults."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    source = {"poll_ms": float(rng.choice([10, 25, 25, 50]))}
    if kind == "ram":
        settings = HydraulicSettings().changed(operator={"trip_every": 2, "dwell_ms": 300})
        machine, faults = HydraulicPress(settings, seed), HYDRAULIC_FAULTS
        watched = ram(source=POLLED | source)
    else:
        settings = (rough_press if seed % 2 else varied_press)(rng, 4096).changed(
            plc={"valve_feedback_ms": 25}, operator={"reach_every": int(rng.choice([0, 2]))}
        )
        clocks = {} if seed % 3 else {"clock": None, "brake_clock": None}
        table = {
            "strokes_per_minute": settings.strokes_per_minute,
            "brake": None,
            "encoder": {"direction": "up" if seed % 4 else "auto"},
            "limits": {"air_bar": 5.2, "air_delay_ms": float(rng.choice([0, 300, 2000, 2000]))},
            "source": source | {"signals": SIGNALS | clocks},
        }
        if kind == "key-clutch":
            settings = type(settings)(kind=kind, strokes_per_minute=settings.strokes_per_minute)
            table |= {"kind": kind, "guard": TRIP}
        machine, faults, watched = SimulatedPress(settings, seed), FAULTS, press(**table)
    parts = [machine.advance(rng.uniform(1000, 4000))]
    for name in rng.choice(list(faults), 2):
        # Not every fault suits every press.
        with contextlib.suppress(ValueError):
            machine.change(**faults[name].changes(machine.settings))
        parts.append(machine.advance(rng.uniform(1000, 3000)))
    names = [field.name for field in fields(parts[0])]
    scans = type(parts[0])(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))
    return watched, scans, rng


def outcome(watched, scans, cuts):
    watch = PressWatch(watched)
    events = watch.link_up(0.0)
    for rows in np.split(np.arange(len(scans)), cuts):
        events += watch.feed(as_trace(scans, rows), 0.0)
    alarms = defaultdict(list)
    for alarm in (event for event in events if isinstance(event, Alarm)):
        alarms[alarm.code].append((alarm.change, alarm.message))
    status = watch.status("", 0.0).model_dump(exclude={"alarms"})
    # Alarms of one severity have no order.
    return records(events), dict(alarms), status | {"reasons": sorted(map(str, status["reasons"]))}


def check_cuts(kind, seed):
    watched, scans, rng = random_life(kind, seed)
    cuts = rng.choice([1, 2, 25, 50, 170, 900], 400).cumsum()
    assert outcome(watched, scans, cuts[cuts < len(scans)]) == outcome(watched, scans, [])


class Eager(LivePress):
    """Lets no sample wait."""

    def samples(self, samples, alive_s):
        super().samples(samples, alive_s)


def polled(source, sink, scans):
    """What makes a poll of the signals when the PLC is at a row of the scans."""
    timeline = Timeline(source, sink)
    columns = {n: getattr(scans, f"{n}_ms" if "clock" in n else n) for n in source.signals.named()}

    def poll(row, now_s):
        reading = {name: column[row].item() for name, column in columns.items()}
        timeline.add(reading, now_s, now_s + 0.0005, torn=False)

    return poll


def buffered(source, sink, scans):
    """The same, through a buffer."""
    reader, ring = BufferReader(source, sink), Ring(slots=1024)
    samples = np.column_stack([scans.position % 65536, scans.brake + 2 * scans.guard_clear])

    def poll(row, now_s):
        for position, flags in samples[ring.written : row + 1].astype(int).tolist():
            ring.write(position, flags)
        reader.whole(ring.words, now_s + 0.0005, 0.0005, {})

    return poll


def news_by_poll(live_type, watched, scans, rows):
    """Each record and each raised alarm, with the poll that brought it; and the blocks fed."""
    news, now_s, blocks = [], 0.0, []

    def keep(events):
        for event in events:
            if isinstance(event, Stop):
                news.append((now_s, "stop", event.record.model_dump_json(exclude={"id", "at"})))
            elif isinstance(event, Alarm) and event.change == "raised":
                news.append((now_s, event.code, event.message))

    class Counting(PressWatch):
        def feed(self, samples, now_s, **options):
            blocks.append(now_s)
            return super().feed(samples, now_s, **options)

    simulated = clock.SIMULATED.set(lambda: now_s)
    try:
        link = buffered if watched.source.buffer else polled
        poll = link(watched.source, live_type(Counting(watched), keep), scans)
        for row in rows:
            now_s = scans.time_ms[row].item() / 1000
            poll(row, now_s)
    finally:
        clock.SIMULATED.reset(simulated)
    return sorted(news), len(blocks)


def check_waiting(seed, link=polled):
    """Returns the codes that were raised, and the share of polls that were looked at at once."""
    watched, scans, rng = random_life("crank", seed)
    if link is buffered:
        watched = press(strokes_per_minute=watched.strokes_per_minute, brake=None, source=BUFFER)
        # Both are over before the next poll.
        scans.position[rng.integers(len(scans))] += 500
        row = rng.integers(len(scans))
        scans.brake[row : row + 20] ^= True
    steps = watched.source.poll_ms * rng.choice([1, 2, 12], len(scans), p=[0.98, 0.015, 0.005])
    rows = (steps.cumsum() + rng.integers(3, size=len(steps))).astype(int)
    rows = rows[rows < len(scans)]
    news, blocks = news_by_poll(LivePress, watched, scans, rows)
    assert news == news_by_poll(Eager, watched, scans, rows)[0]
    return {code for _, code, _ in news}, blocks / len(rows)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [(kind, seed) for kind, seeds in zip(KINDS, (16, 4, 3), strict=True) for seed in range(seeds)]
    # A signal fault began after a stop, in the same block.
    + [("crank", 37), ("crank", 172), ("crank", 286)],
)
def test_records_alarms_and_status_are_the_same_however_the_samples_are_cut(kind, seed):
    check_cuts(kind, seed)


def test_a_sample_that_waits_delays_no_record_and_no_alarm():
    codes, shares = zip(*map(check_waiting, range(20)), strict=True)
    assert len(set().union(*codes)) > 12
    assert min(shares) < 0.25


def test_a_fault_between_two_polls_of_a_buffer_does_not_wait():
    codes, shares = zip(*(check_waiting(seed, buffered) for seed in range(10)), strict=True)
    assert {"position_jump", "stop"} < set().union(*codes)
    assert min(shares) < 0.5
