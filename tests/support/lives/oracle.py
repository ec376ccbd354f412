"""What the state and the permit must be, worked out from the simulator's truth alone.

It imports nothing of the monitor. It is told what really happened, and what people did. Of a stop
test it is told the outcome, which it first holds against the true stops.

No measurement is exact, so a condition holds surely, or possibly, or not at all. Each sure one sets
a ceiling on the state and the permit. A press that can have none must be `ok`, with its permit.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

SURELY_PAST = 1.03
"""The share of the permitted time from which a stop is too slow beyond doubt."""
STOPS_TO_NOTICE = 3
_POSSIBLY_PAST = 0.8
_SURE_OVERRUN_DEG = 17
_SURELY_FASTER = 1.1
_LIKE_THE_TEST = 1.08
_SUSPECT_STROKES = 3
_TEST_STOPS = 10
_SURELY_DEAD_MS = {"clutch-brake": 1200, "hydraulic": 1200, "key-clutch": 3000}
_LONGEST_TRIP_MS = 900
_SURELY_LOW_AIR_MS = 2500

_UNSAFE = {"unsafe"}
_NOT_VERIFIED = {"not_verified", "not_monitored", "out_of_service", "unsafe"}


class Row(NamedTuple):
    states: set[str]
    """Those that it allows."""
    blocks: bool | None
    """Whether it drops the permit; None if that goes by `requires_stop_test`."""
    excusable: bool = True


TABLE = {
    "critical": Row(_UNSAFE, True),
    "distance_short": Row(_UNSAFE, True),
    "margin_lost": Row(_NOT_VERIFIED, True),
    "too_slow_for_ok": Row(_NOT_VERIFIED | {"warning"}, False),
    "no_link": Row({"not_monitored", "out_of_service", "unsafe"}, True, excusable=False),
    "dead": Row(_NOT_VERIFIED, True),
    "jumping": Row(_NOT_VERIFIED, True),
    "out_of_range": Row(_NOT_VERIFIED, True),
    "unmeasured": Row(_NOT_VERIFIED, True),
    "out_of_service": Row({"out_of_service", "unsafe"}, True, excusable=False),
    "never_tested": Row(_NOT_VERIFIED, None),
    "test_failed": Row(_NOT_VERIFIED, True),
    "test_overdue": Row(_NOT_VERIFIED, None),
    "other_die": Row(_NOT_VERIFIED, None),
    "higher_speed": Row(_NOT_VERIFIED, None),
    "other_settings": Row(_NOT_VERIFIED, None),
    "brake_work": Row(_NOT_VERIFIED, None),
    "low_air": Row(_NOT_VERIFIED | {"warning"}, False),
}
SIGNAL_FAULTS = ("dead", "jumping", "out_of_range", "unmeasured")
_TEST_DUE = {name for name, row in TABLE.items() if row.blocks is None}


class ViolationError(AssertionError):
    """The monitor said what the truth does not allow."""


def permitted_ms(guard):
    """NR-12 for a 14 mm curtain: 2,000 mm/s below 500 mm, else 1,600. OSHA: 63 in/s."""
    distance_mm = guard["distance_mm"]
    speed = 1.6002 if guard["standard"] == "osha" else 2.0 if distance_mm < 500 else 1.6
    return distance_mm / speed - guard["response_ms"] - guard["control_ms"]


def distance_mm(guard, stop_time_ms):
    """The shortest that permits this time."""
    whole_ms = stop_time_ms + guard["response_ms"] + guard["control_ms"]
    if guard["standard"] == "osha":
        return math.ceil(1.6002 * whole_ms)
    return math.ceil(min(2.0 * whole_ms, max(1.6 * whole_ms, 500)))


@dataclass
class _Test:
    """A stop test that is running."""

    undisturbed: bool
    """A sound press has made nothing but good stops, so it must pass."""
    possible_stops: int = 0
    sure_stops: int = 0
    longest_ms: float = 0.0
    void: bool = False
    brake_at_top_stop: object = None


@dataclass
class _Tested:
    """What the last passed test was of."""

    valid_until_s: float
    die: int
    speed_share: float
    slide: object
    brake: object
    worst_ms: float
    has_top_stop: bool
    """One was seen with the brake as it was tested, which shows the part of the slide's weight."""
    misleading: bool = False
    """The brake wore before that, but too little for a top stop to be slower than the test's."""


class Oracle:
    def __init__(self, machine, table, counts: Counter):
        """`table` is the monitor's settings, as a user writes them."""
        self._machine, self._counts = machine, counts
        self.permitted_ms = permitted_ms(table["guard"])
        self._valid_s = 86_400 * table["stop_test_days"]
        self._requires_test = table["permit"].get("requires_stop_test", False)
        self._sure = {"never_tested"} if machine.has_stop_test else set()
        self._possible = set(self._sure)
        self._critical = set()
        self.test = self._tested = None
        # The longest stop since the last passed test began, and the longest that was too slow.
        self._longest_ms = self._slow_ms = 0.0
        self._longest_ever_ms = machine.longest_sound_ms
        self._worked = False
        self._slow_stops = self._implying_stops = self._unmeasured = 0
        self._suspect_until_stroke = -1
        """After a signal fault, the stops of a few more strokes may be taken as inconclusive."""
        self._dead_ms = self._low_air_ms = 0.0
        self._excused, self._test_mode_s, self._test_mode_until_s = set(), 0.0, 0.0
        self.test_mode_must_hold = False
        self.sound = True
        """The machine, its signals and its guard are as they were built."""
        self.proven = not machine.has_stop_test
        """Nothing has happened since its last test that could be held against it."""
        self._stops_to_confirm, self._stop_in_doubt = 1, False

    # What happens to the press

    def harmed(self):
        self.sound = self.proven = self.test_mode_must_hold = False
        self._possible |= _TEST_DUE | {"margin_lost", "test_failed"}
        # Earlier stops cannot show this harm.
        self._implying_stops = 0
        self._disturb_test()

    def repaired(self):
        self.sound = True
        self._sure -= {"low_air", "higher_speed"}
        self._low_air_ms = 0.0
        self.signal_mended()

    def signal_mended(self):
        self._sure -= {*SIGNAL_FAULTS}
        self._dead_ms = self._unmeasured = 0

    def job_changed(self):
        """Its die or its speed. The monitor cannot know until the press next moves."""
        self._sure -= {"other_die", "higher_speed"}
        self._disturb_test()

    def watched(self, movement, fault, *, whole=True):
        """The monitor had the samples: all of them, or else with a break."""
        columns, stop = movement.columns, movement.stop
        running_ms = float((~columns["brake"]).sum())
        if whole and self._machine.has_air and columns["air_bar"][0] < 4:
            self._low_air_ms += len(columns["brake"])
            self._sure |= {"low_air"} if self._low_air_ms > _SURELY_LOW_AIR_MS else set()
        if stop:
            self._longest_ever_ms = max(self._longest_ever_ms, stop.time_ms)
        if fault:
            self._possible |= {*SIGNAL_FAULTS, "critical", "distance_short"}
            self._suspect_until_stroke = self._machine.press.truth().strokes + _SUSPECT_STROKES
            if whole:
                self._see_fault(fault, running_ms, stop)
        elif whole and stop:
            self._see_stop(stop, movement.repeated)
        if not whole:
            self._possible.add("unmeasured")
            self._stops_to_confirm, self._stop_in_doubt = STOPS_TO_NOTICE, True

    def _see_fault(self, fault, running_ms, stop):
        # A single-stroke key clutch is judged by its fruitless trips, however long each is held.
        single = self._machine.kind == "key-clutch" and not self._machine.continuous
        self._dead_ms += min(running_ms, _LONGEST_TRIP_MS) if single else running_ms
        self._unmeasured += stop is not None
        shown = {
            "dead": self._dead_ms > _SURELY_DEAD_MS[self._machine.kind],
            "jumping": running_ms > 0,
            "out_of_range": True,
            "unmeasured": self._unmeasured >= STOPS_TO_NOTICE,
        }[fault]
        if shown and self.test and fault != "unmeasured" and fault not in self._sure:
            self.test.void = True
        if shown:
            self._sure.add(fault)

    def _see_stop(self, stop, repeated):
        machine, tested = self._machine, self._tested
        self._stops_to_confirm = max(self._stops_to_confirm - 1, 0)
        self._stop_in_doubt &= self._stops_to_confirm > 0
        angle_trusted = machine.press.truth().strokes > self._suspect_until_stroke
        if repeated and angle_trusted:
            self._latch("repeat_stroke")
        if (stop.overrun_deg or 0) > _SURE_OVERRUN_DEG and angle_trusted:
            self._latch("top_overrun")
        if machine.has_stop_test:
            self._longest_ms = max(self._longest_ms, stop.time_ms)
            if stop.time_ms > SURELY_PAST * self.permitted_ms:
                self._latch("safety_distance")
                self._slow_ms, self._worked = max(self._slow_ms, stop.time_ms), False
        if self.test:
            self.test.longest_ms = max(self.test.longest_ms, stop.time_ms)
            self.test.sure_stops += stop.at_test_point
            if stop.overrun_deg is not None:
                self.test.brake_at_top_stop = self._brake, self._slide
        if tested and machine.settings.operator.die != tested.die:
            self._sure.add("other_die")
        if tested and machine.speed_share > _SURELY_FASTER * tested.speed_share:
            self._sure.add("higher_speed")
        limit = self._limit(stop) if tested and not stop.at_test_point else None
        if self._too_slow and limit:
            self._counts[f"limit: {limit}"] += 1
        elif self._too_slow:
            self._slow_stops += 1
            self._implying_stops += angle_trusted

    def _limit(self, stop):
        """Why a stop away from 90° cannot show what one at 90° takes. The manual names both.

        Weight that is not balanced shortens a top stop, and lengthens the stop at 90°.
        """
        tested = self._tested
        if tested.slide != self._slide:
            return "a slide heavier than in the test"
        if tested.brake == self._brake:
            tested.has_top_stop |= stop.overrun_deg is not None
        elif not tested.has_top_stop:
            faster_by = max(self._machine.speed_share / tested.speed_share, 1)
            tested.misleading |= stop.time_ms < _LIKE_THE_TEST * faster_by * tested.worst_ms
        return "wear before the first top stop" if tested.misleading else None

    def _latch(self, code):
        self._critical.add(code)
        self._end_test_mode("a critical fault")

    @property
    def _too_slow(self):
        return self._machine.worst_ms > SURELY_PAST * self.permitted_ms

    @property
    def _slide(self):
        settings = self._machine.settings
        return (settings.slide, settings.air) if self._machine.kind == "clutch-brake" else None

    @property
    def _brake(self):
        return self._machine.settings.brake if self._machine.kind == "clutch-brake" else None

    # What happens to the monitor

    def interrupted(self):
        """It missed samples, or began afresh."""
        # An alarm that waits for three good stops may count them afresh.
        self._stops_to_confirm = max(
            self._stops_to_confirm, STOPS_TO_NOTICE if self._stop_in_doubt else 1
        )
        # So may a signal fault that waits for clean strokes.
        strokes = self._machine.press.truth().strokes
        if strokes <= self._suspect_until_stroke:
            self._suspect_until_stroke = strokes + _SUSPECT_STROKES
        self._dead_ms = self._low_air_ms = 0.0
        self.test_mode_must_hold = False
        self._disturb_test()

    def link(self, up):
        self._set("no_link", not up)
        self.interrupted()
        if up:
            # The alarm waits for a second of samples, and a ram's stop takes less.
            self._stops_to_confirm = max(self._stops_to_confirm, 2)
        else:
            self._end_test_mode("a lost link")

    def settings_changed(self, table, *, of_what_was_tested):
        self.permitted_ms = permitted_ms(table["guard"])
        self.interrupted()
        if of_what_was_tested and self._machine.has_stop_test:
            self.proven = False
            self._possible |= _TEST_DUE
            self._sure |= {"other_settings"} if self._tested else set()
            if self.test:
                self.test.possible_stops = 0

    def time_passed(self, true_s, host_s):
        self._test_mode_s -= true_s
        if self._test_mode_s <= 0 or host_s >= self._test_mode_until_s:
            self._end_test_mode("its time")
        if self._tested and host_s > self._tested.valid_until_s + 60:
            self._sure.add("test_overdue")

    def date_jumped(self):
        self.proven = self.proven and not self._machine.has_stop_test
        self.test_mode_must_hold = False
        self._possible |= _TEST_DUE
        self._disturb_test()

    # What people do

    def reset(self, code):
        self._critical.discard(code)
        self._stops_to_confirm = max(self._stops_to_confirm, 1)

    def service(self, in_service):
        self._set("out_of_service", not in_service)
        self.interrupted()

    def brake_work_recorded(self):
        self._worked = True
        if self._machine.has_stop_test:
            self.proven = False
            self._possible |= _TEST_DUE
            self._sure |= {"brake_work"} if self._tested else set()
            # The trend may start again, so the work must be given its stops.
            self._slow_stops = self._implying_stops = 0
        self._disturb_test()

    def test_mode(self, minutes, host_s):
        self._test_mode_s, self._test_mode_until_s = 60.0 * minutes, host_s + 60 * minutes
        self._excused = self.conditions() | self._possible
        if max(self._longest_ever_ms, self._machine.worst_ms) > _POSSIBLY_PAST * self.permitted_ms:
            self._excused |= {"distance_short", "margin_lost"}
        self.test_mode_must_hold = False

    def _end_test_mode(self, cause):
        if self._test_mode_until_s:
            self._counts[f"test mode ended by {cause}"] += 1
        self._test_mode_s = self._test_mode_until_s = 0.0
        self.test_mode_must_hold = False

    # The stop test

    def test_started(self, *, after_a_full_repair=False):
        fit = self.sound and (self.proven or after_a_full_repair) and self._machine.speed_share == 1
        watching = not self._sure & {"no_link", "out_of_service"}
        self.test = _Test(fit and watching)

    def may_count(self, stop):
        """The monitor saw the whole of this stop."""
        if self.test and stop.at_test_point:
            self.test.possible_stops += 1

    def test_ended(self, outcome, host_s):
        test, self.test = self.test, None
        self._counts[f"test {outcome}"] += 1
        if outcome == "cancelled":
            return
        if outcome != "passed":
            if test.undisturbed:
                raise ViolationError(f"the test of a sound press is {outcome}")
            self.proven = False
            self._possible |= _TEST_DUE | {"test_failed"}
            if outcome == "failed":
                self._sure.add("test_failed")
            return
        if test.void:
            raise ViolationError("a test passed in spite of a signal fault")
        if test.possible_stops < _TEST_STOPS:
            raise ViolationError(f"a test passed with {test.possible_stops} stops that count")
        if test.longest_ms > SURELY_PAST * self.permitted_ms:
            raise ViolationError(f"a test passed with a stop of {test.longest_ms:.0f} ms")
        machine = self._machine
        die = machine.settings.operator.die
        self._tested = _Tested(
            host_s + self._valid_s,
            die,
            machine.speed_share,
            self._slide,
            self._brake,
            machine.worst_ms,
            has_top_stop=test.brake_at_top_stop == (self._brake, self._slide),
        )
        self._sure -= _TEST_DUE | {"test_failed"}
        self._longest_ms = test.longest_ms
        if self._worked:
            self._slow_ms, self._worked = 0.0, False

    def fully_recovered(self):
        """It has been repaired, the work recorded, its test passed and its alarms reset."""
        self.proven, self._possible = True, set()
        self._longest_ever_ms = self._machine.longest_sound_ms
        self._stops_to_confirm = 1

    def _disturb_test(self):
        if self.test:
            self.test.undisturbed = False

    # The judgement

    def conditions(self):
        """Those that surely hold."""
        found = self._sure | ({"critical"} if self._critical else set())
        if max(self._longest_ms, self._slow_ms) > SURELY_PAST * self.permitted_ms:
            found.add("distance_short")
        if not self._too_slow:
            self._slow_stops = self._implying_stops = 0
        elif self._slow_stops >= STOPS_TO_NOTICE:
            # Top stops imply the worst one only beside a test of the same machine.
            comparable = not found & (_TEST_DUE - {"higher_speed"}) and "test_failed" not in found
            implied = comparable and self._implying_stops >= STOPS_TO_NOTICE
            found.add("margin_lost" if implied else "too_slow_for_ok")
        return found

    def check(self, state, permit):
        found, counts = self.conditions(), self._counts
        counts.update(found)
        for name in sorted(found):
            if state not in TABLE[name].states:
                raise ViolationError(f"the state is {state} in spite of {name}")
        blocking = {
            name
            for name in found
            if (self._requires_test if TABLE[name].blocks is None else TABLE[name].blocks)
        }
        if {name for name in blocking - self._excused if TABLE[name].excusable}:
            self._end_test_mode("a new condition")
        for name in sorted(blocking) if permit else ():
            if not (self._test_mode_until_s and TABLE[name].excusable):
                raise ViolationError(f"the permit is 1 in spite of {name}")
        counts.update(f"{name}, alone" for name in found if len(found) == 1)
        counts["excused by test mode"] += bool(permit and blocking)
        counts["blocked for want of a test"] += bool(blocking) and blocking <= _TEST_DUE
        self._check_no_false_alarm(found, state, permit)

    def _check_no_false_alarm(self, found, state, permit):
        if self.test_mode_must_hold and not permit:
            raise ViolationError("test mode does not give the permit")
        if self.test and self.test.undisturbed and self.test.sure_stops >= _TEST_STOPS:
            raise ViolationError("the test of a sound press does not end")
        if self.proven and not found and not self._stops_to_confirm:
            self._counts["must be ok"] += 1
            if (state, permit) != ("ok", True):
                raise ViolationError(f"a sound, tested press is {state}, with permit {permit:d}")

    def _set(self, name, holds):
        self._sure = self._sure | {name} if holds else self._sure - {name}
