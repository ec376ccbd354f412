"""Seeded PLC maps, each with one simulated press among look-alikes, and what is true of them."""

import asyncio
import contextlib
import random
import struct
from dataclasses import dataclass, field

import numpy as np

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._model.settings.position_code import encoded
from presswatch._tools.discovery.memory import NoSuchAddressError, NoSuchAreaError
from presswatch._tools.discovery.modbus import ModbusPlc
from presswatch._tools.discovery.run import examine, source_of
from presswatch._tools.discovery.watch import Pace

FORMS = (
    *("uint16", "uint16", "signed", "tenths", "gray", "bcd", "swapped"),
    *("degrees", "wide", "counter16", "counter32"),
)
_FINE = 2**20


@dataclass
class Map:
    """`memory` has, for each area and address, a value for each millisecond."""

    memory: dict = field(default_factory=dict)
    truth: dict = field(default_factory=dict)
    brakes: list = field(default_factory=list)
    early: dict | None = None
    encoder: dict = field(default_factory=dict)
    top: float = 0
    form: str = ""
    scan_ms: int = 1
    trip_ms: float = 1
    longest: int = 125
    sparse: bool = False
    _spans: dict = field(default_factory=dict)

    def read(self, area, first, count, time_ms):
        """Raises KeyError where the device would refuse."""
        cells, bits = self.memory[area], area in ("coil", "discrete")
        if count > self.longest * (16 if bits else 1):
            raise KeyError(count)
        if (area, first, count) not in self._spans:
            addresses = range(first, first + count)
            columns = {a - first: cells[a] for a in addresses if self.sparse or a in cells}
            fixed = np.zeros(count)
            fixed[list(columns)] = [column[0] for column in columns.values()]
            live = [(at, column) for at, column in columns.items() if len(column) > 1]
            self._spans[area, first, count] = fixed, live
        fixed, live = self._spans[area, first, count]
        scan, values = int(time_ms) // self.scan_ms * self.scan_ms, fixed.copy()
        for at, column in live:
            values[at] = column[scan if scan < len(column) else -1]
        return values

    def mistakes(self, found):
        """What is wrong in `discover`'s JSON. An optional signal may be missing."""
        signals, encoder = found["signals"], dict(found["encoder"])
        wrong = [] if signals.get("brake") in self.brakes else ["brake"]
        wrong += [] if signals.get("position") in self.truth["position"] else ["position"]
        turn = 360 if self.form == "degrees" else self.encoder["counts_per_rev"]
        off = (encoder.pop("top_count", 0) - self.top) / turn
        told = any(e["signal"] == "top" and "not found" in e["text"] for e in found["evidence"])
        # The low word of a counter has a top of its own.
        if abs(off - round(off)) > 0.045 and not told and self.form[:7] != "counter":
            wrong.append("top")
        wrong += [] if encoder == self.encoder else ["encoder"]
        optional = signals.keys() - {"position", "brake"}
        return wrong + [name for name in optional if signals[name] not in self.truth.get(name, ())]


def shuffled(seed, seconds=30, *, form=None, trips=True, brake=True, early=False, **machine):
    """`brake=False` leaves the command out, and `early` adds a request that comes before it."""
    rng = np.random.default_rng(seed)
    scans = _strokes(rng, seconds, trips, machine)
    turns = np.unwrap(scans.position, period=_FINE) / _FINE
    layout = _Layout(rng, len(turns))
    plc = layout.map
    plc.form = form or str(rng.choice(FORMS))
    _add_position(layout, turns)
    _add_bits(layout, scans, turns, brake, early)
    _add_numbers(layout, scans, turns)
    layout.finish()
    return plc


def _strokes(rng, seconds, trips, machine):
    spm = float(rng.choice([25, 40, 60, 60, 90, 120]))
    settings = PressSettings().changed(
        strokes_per_minute=spm,
        brake={
            "delay_ms": rng.uniform(15, 60),
            "rise_ms": rng.uniform(20, 70),
            "rise_shape": str(rng.choice(["linear", "exponential", "smoothstep"])),
            "torque_nm": 2500 * spm / 60 * rng.uniform(0.6, 1.5),
        },
        clutch={"delay_ms": rng.uniform(25, 80), "torque_nm": 4000 * spm / 60},
        encoder={
            "counts_per_rev": _FINE,
            "flicker_counts": 0,
            "kind": "counter",
            "counter_bits": 32,
        },
        operator={
            "dwell_ms": rng.uniform(400, 1500),
            "dwell_scatter_ms": 100,
            "trip_every": int(rng.integers(2, 5)) * trips,
            "trip_from_deg": 60,
            "trip_to_deg": 150,
        },
    )
    press = SimulatedPress(settings.changed(**machine), int(rng.integers(2**31)))
    press.advance(rng.uniform(0, 3000))
    return press.advance(1000 * seconds + 500)


def _late(values, ms):
    ms = int(ms)
    return np.concatenate([np.repeat(values[:1], ms), values[: len(values) - ms]])


def _smoothed(values, ms):
    return np.convolve(
        np.concatenate([np.repeat(values[:1], ms - 1), values]), np.ones(ms) / ms, "valid"
    )


def _since(events):
    now = np.arange(len(events))
    return now - np.maximum.accumulate(now * events)


class _Layout:
    """Puts values at random places, in a few groups of addresses."""

    def __init__(self, rng, length):
        self.rng, self.length = rng, length
        self.map = Map(
            scan_ms=int(rng.choice([1, 1, 2, 5, 10])),
            trip_ms=float(rng.choice([0.3, 1, 2, 5])),
            longest=int(rng.choice([125, 125, 125, 64, 32])),
            sparse=bool(rng.random() < 0.6),
        )
        starts = rng.choice([0, 0, 0, 1, 100, 400, 1000, 2000, 4096, 12288], 2)
        self.groups = [("holding", int(start)) for start in starts[: rng.integers(1, 3)]]
        self.groups += [("input", int(rng.choice([0, 100, 1000])))] * (rng.random() < 0.4)
        self.bit_groups = [
            (area, int(rng.choice([0, 0, 1000, 8192]))) for area in ("coil", "discrete")
        ]
        self.bit_groups = [group for group in self.bit_groups if rng.random() < 0.5]
        self._bit_words = [self.words([np.zeros(length, int)]) for _ in range(4)]
        self._free_bits = [(word, int(bit)) for word in self._bit_words for bit in range(16)]

    def words(self, columns, group=None, groups=None):
        groups = groups or self.groups
        area, start = group or groups[self.rng.integers(len(groups))]
        cells = self.map.memory.setdefault(area, {})
        while True:
            first = start + int(self.rng.integers(90))
            if not any(first + n in cells for n in range(len(columns))):
                cells |= {
                    first + n: np.asarray(c).astype(int) % 65536 for n, c in enumerate(columns)
                }
                return {area: first}

    def wide(self, values, number_type, order, group=None):
        """The place, and that of its low word."""
        whole = values.astype(np.float32).view(np.uint32) if number_type == "float32" else values
        words = [whole.astype(np.int64) >> 16, whole][:: 1 if order == "ABCD" else -1]
        ((area, first),) = self.words(words, group).items()
        keys = {area: first, "type": number_type} | ({} if order == "ABCD" else {"order": order})
        return keys, {area: first + (order == "ABCD")}

    def bit(self, values, invert=None):
        invert = self.rng.random() < 0.35 if invert is None else invert
        if self.bit_groups and self.rng.random() < 0.4:
            keys = self.words([values ^ invert], groups=self.bit_groups)
        else:
            word, bit = self._free_bits.pop(self.rng.integers(len(self._free_bits)))
            ((area, address),) = word.items()
            self.map.memory[area][address] |= (values ^ invert).astype(int) << bit
            keys = word | {"bit": bit}
        return keys | ({"invert": True} if invert else {})

    def finish(self):
        """Fills the groups with settings, and leaves a few holes."""
        for area, start in self.groups + self.bit_groups:
            cells, bits = self.map.memory.setdefault(area, {}), area in ("coil", "discrete")
            holes = self.rng.integers(5, 90, self.rng.integers(3))
            for offset in range(92):
                if not any(0 <= offset - hole < 4 for hole in holes):
                    value = self.rng.integers(2 if bits else 5000) * (self.rng.random() < 0.4)
                    cells.setdefault(start + offset, np.array([value]))


def _add_position(layout, turns):
    rng, plc = layout.rng, layout.map
    form, order = plc.form, str(rng.choice(["ABCD", "CDAB"]))
    sizes = {
        "tenths": [3600],
        "gray": [256, 1024, 4096],
        "bcd": [360, 1000, 3600],
        "wide": [2**17, 100_000, 360_000],
    }.get(form, [360, 720, 1000, 1024, 1440, 2000, 2048, 2500, 4000, 4096, 8192, 10_000])
    size, sign = int(rng.choice(sizes)), -1 if rng.random() < 0.25 else 1
    top = int(rng.integers(size)) * (rng.random() < 0.4)
    flicker = rng.uniform(-0.3, 0.3, len(turns))
    counts = np.floor(sign * turns * size + flicker).astype(np.int64) + top
    angle, group = counts % size, layout.groups[0]
    plc.top, plc.encoder = (
        top,
        {"counts_per_rev": size} | ({"direction": "down"} if sign < 0 else {}),
    )
    if form == "degrees":
        places = layout.wide(angle * 360 / size, "float32", order, group)[:1]
        plc.top, plc.encoder["unit"] = top * 360 / size, "degrees"
    elif form == "wide":
        places = layout.wide(angle, "uint32", order, group)[:1]
    elif form == "counter32":
        wide, low = layout.wide(counts + int(rng.integers(2**30)), "uint32", order, group)
        places = wide, low, low | {"type": "int16"}
    elif form == "counter16":
        place = layout.words([counts + int(rng.integers(2**16))], group)
        places = place, place | {"type": "int16"}
    elif form == "signed":
        places = [
            layout.words([(counts + size // 2) % size - size // 2], group) | {"type": "int16"}
        ]
    elif form == "swapped":
        places = [layout.words([angle % 256 * 256 + angle // 256], group) | {"order": "BADC"}]
    else:
        code = form if form in ("gray", "bcd") else None
        places = [layout.words([encoded(angle.astype(float), code)], group)]
        plc.encoder |= {"code": code} if code else {}
    plc.truth["position"] = list(places)
    if rng.random() < 0.5:
        layout.words([_smoothed(turns, int(rng.integers(40, 200))) % 1 * 3600])
    if rng.random() < 0.3:
        layout.words([_late(turns, rng.integers(20, 100)) % 1 * 4096])


def _add_bits(layout, scans, turns, with_brake, early):
    rng, plc, brake = layout.rng, layout.map, scans.brake
    now, degrees = np.arange(len(turns)), turns % 1 * 360
    moving = np.gradient(_smoothed(turns, 10)) > 2e-5
    if with_brake:
        plc.brakes = [layout.bit(brake) for _ in range(1 + (rng.random() < 0.3))]
    if early:
        plc.early = layout.bit(_late(brake[::-1], rng.integers(10, 30))[::-1])
    plc.truth["guard_clear"] = [layout.bit(scans.guard_clear)]
    stop_deg = np.median(degrees[1:][scans.top_stop[1:] & ~scans.top_stop[:-1]].tolist() or [0])
    cams = [(stop_deg - rng.uniform(0, 5), 60), (180, 170), *rng.uniform(20, 340, (3, 2))]
    beat = now // int(rng.choice([250, 500])) % 2 == 1
    plc.truth["heartbeat"] = [layout.bit(beat, False)]
    alikes = [
        *((degrees - start) % 360 < width for start, width in cams),
        scans.top_stop,
        _late(brake, rng.integers(8, 30)),  # The valve's feedback.
        _late(brake, rng.integers(40, 300)),  # A lamp.
        _late(brake, rng.integers(20, 60)) & _late(brake, rng.integers(60, 120)),  # Air switch.
        ~moving,
        brake & beat,
        ~_late(brake[::-1], 30)[::-1] & (degrees < rng.uniform(170, 220)),  # Two-hand buttons.
        brake & (_since(~brake) < 200),
        *(np.cumsum(rng.random(len(now)) < 1 / ms) % 2 == 1 for ms in (30, 700, 5000)),
    ]
    for values in alikes:
        if rng.random() < 0.8:
            layout.bit(values)


def _add_numbers(layout, scans, turns):
    rng, plc, brake = layout.rng, layout.map, scans.brake
    now, order = np.arange(len(turns)), str(rng.choice(["ABCD", "CDAB"]))
    height = (1 - np.cos(2 * np.pi * turns)) / 2
    speed = np.gradient(_smoothed(turns, 20)) * 60_000
    feed = np.clip((turns + 0.25) % 1 / 0.4, 0, 1)
    fed = np.floor(turns + 0.25) + feed**2 * (3 - 2 * feed)
    alikes = [
        height * rng.uniform(500, 30_000),
        speed * 10,
        np.floor(turns + 0.5) + rng.integers(60_000),
        now * rng.uniform(3, 9) % 1024,  # The flywheel.
        fed * rng.uniform(500, 5000),
        np.cumsum(~brake),  # Running time.
        np.minimum(_since(brake), 30_000),
        np.minimum(_since(~brake), 30_000),
        _smoothed(~_late(brake, 15) * 550.0, 50) + rng.normal(5, 1, len(now)),  # Air in the clutch.
        np.clip(height - 0.9, 0, 1) * 9000,  # Force.
        rng.integers(65536, size=len(now)),
        *(rng.normal(rng.uniform(100, 9000), 3, len(now)) for _ in range(3)),
    ]
    for values in alikes:
        if rng.random() < 0.7:
            layout.words([values])
    layout.wide(height * 120, "float32", order)
    layout.wide(rng.normal(5.5, 0.02, len(now)), "float32", order)
    if rng.random() < 0.6:
        clock = now + int(rng.integers(2**31))
        latch = clock - _since(np.diff(brake.astype(int), prepend=1) > 0)
        plc.truth["clock"] = layout.wide(clock, "uint32", order, layout.groups[0])
        plc.truth["brake_clock"] = layout.wide(latch, "uint32", order, layout.groups[0])
        plc.truth["heartbeat"].append(plc.truth["clock"][1])
    if rng.random() < 0.5:
        plc.truth["heartbeat"].append(layout.words([now // int(rng.choice([10, 100, 1000]))]))


class SimulatedPace(Pace):
    """`stalls` is how often a busy computer holds up a wait, and for how many ms on average."""

    time_s = 0.0

    def __init__(self, rate_hz, stalls=(0, 0)):
        super().__init__(rate_hz)
        self._stalls, self._rng = stalls, random.Random(0)

    def now_s(self):
        return self.time_s

    async def sleep(self, seconds):
        share, mean_ms = self._stalls
        self.time_s += seconds
        if self._rng.random() < share:
            self.time_s += self._rng.expovariate(1000 / mean_ms)


class SimulatedPlc(ModbusPlc):
    """The real survey and schedule, over a link whose round trips scatter and sometimes stall."""

    def __init__(self, plc, ranges=(), rate_hz=500, stalls=(0, 0)):
        self._map, self._rng = plc, np.random.default_rng(0)
        super().__init__(
            source_of({"url": "modbus-tcp://127.0.0.1"}), ranges, SimulatedPace(rate_hz, stalls)
        )

    async def connect(self):
        pass

    async def read(self, span):
        trip_ms = self._map.trip_ms * (0.7 + self._rng.exponential(0.3))
        trip_ms += 40 * (self._rng.random() < 0.002)
        there_ms = trip_ms * self._rng.random()
        await self.pace.sleep(there_ms / 1000)
        at_ms = 1000 * self.pace.time_s
        await self.pace.sleep((trip_ms - there_ms) / 1000)
        if span.area not in self._map.memory:
            raise NoSuchAreaError("no such area")
        try:
            return self._map.read(span.area, span.first, span.end - span.first, at_ms)
        except KeyError:
            raise NoSuchAddressError("no such address") from None


def examined(plc, seconds=30, **options):
    """The report on a map, in simulated time."""
    return asyncio.run(examine(SimulatedPlc(plc, **options), seconds))


@contextlib.asynccontextmanager
async def served(plc, now_ms):
    """The map over Modbus TCP. Yields its URL, and a list that gets each request's function."""
    areas, functions = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}, []

    def answer(function, first, count):
        if areas.get(function) not in plc.memory:
            return bytes([function | 0x80, 1])
        try:
            values = plc.read(areas[function], first, count, now_ms())
        except KeyError:
            return bytes([function | 0x80, 2])
        bits = np.packbits(values.astype(bool), bitorder="little")
        data = (bits if function < 3 else values.astype(">u2")).tobytes()
        return bytes([function, len(data)]) + data

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(EOFError, OSError):
            while True:
                number, unit, *asked = struct.unpack(">H4xBBHH", await reader.readexactly(12))
                functions.append(asked[0])
                reply = answer(*asked)
                writer.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"modbus-tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}", functions
