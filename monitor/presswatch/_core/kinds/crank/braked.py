"""Motion with the brake on, after a standstill. Until then, it is a stop being measured."""

import math

from presswatch._core.faults.fault_log import FaultLog
from presswatch._core.faults.patience import Quiet
from presswatch._core.faults.rows import Row
from presswatch._core.kinds.crank.geometry import crawl_deg_ms, speed_deg_ms
from presswatch._core.measure.command import age_ms, input_delay_ms
from presswatch._model.settings.press import Press

_STILL_MS = 130.0
_STILL_UNSLOWED_MS = 400.0
"""A count that holds with no slowing before it may be a stale one."""
_CONFIRM_MS = 150.0
"""Time for a late sight of the release, or for the next step of a real movement."""
_RUN_DOWN_MS = 500.0
"""A micro-inch drive may turn on for this long after its mode has ended."""
_OVER_MS = 1000.0
_HIDING_GAP_MS = (25.0, 150.0)
"""Polls this far apart can miss a whole tap of the inch button."""
_SLOWEST_REFRESH_MS = 1200.0
_SLIP_DEG, _SLIP_MS = 1.5, 3000.0
"""This far past its furthest point, this soon after a stop, is more than jolts move a crank."""


class Braked:
    """The check for `motion_while_braked`."""

    def __init__(self, press: Press, log: FaultLog) -> None:
        self._log = log
        self._confirm_ms = _CONFIRM_MS + input_delay_ms(press)
        self._speed = speed_deg_ms(press)
        self._limits, self._crawl = press.limits, crawl_deg_ms(press)
        self._run_down_ms = _RUN_DOWN_MS + age_ms(press, "mode")
        self._crawl_until_ms = self._last_ms = -math.inf
        self._flicker_deg = 1.5 * press.encoder.count_deg
        self._still_deg = max(1.0, self._flicker_deg)
        self._limit_deg = press.limits.creep_deg + 2 * press.encoder.count_deg
        self._slip_deg = _SLIP_DEG + press.encoder.count_deg
        self._commanded_deg = self._lowest_deg = self._highest_deg = 0.0
        self._heading = self._rocked_deg = 0.0
        self._slip_until_ms = -math.inf
        self._still: Row | None = None
        self._needed_ms, self._stale_ms = _STILL_MS, 0.0
        self._rest_deg: float | None = None
        self._suspect: Row | None = None
        self._tapped_deg = self._last_deg = self._refresh_ms = self._total_deg = 0.0

    @property
    def at_rest(self) -> bool:
        return self._rest_deg is not None

    def quiet(self, now_ms: float, position: float) -> Quiet:
        """What keeps it from raising its alarm or finding a jump."""
        if self._suspect:
            return Quiet(self._suspect.time_ms + self._confirm_ms)
        if self._rest_deg is None:
            rests_ms = self._still.time_ms + _STILL_MS if self._still else now_ms
            return Quiet(max(rests_ms, now_ms) + self._confirm_ms)
        # Half of what is left, since a tap that was not sampled can move the place of rest.
        room_deg = (min(self._slip_deg, self._limit_deg) - abs(position - self._rest_deg)) / 2
        if room_deg > self._flicker_deg and not (self._tapped_deg or self._total_deg):
            return Quiet(math.inf, room=room_deg)
        return Quiet(now_ms + self._confirm_ms)

    def step(self, row: Row) -> Row | None:
        """Returns the row of a lone step that no crank could make, which is a jump instead."""
        still = self._still
        step_deg, self._last_deg = row.position - self._last_deg, row.position
        crawl, still_deg = self._allowed_speed(row), row.beyond_noise(self._still_deg)
        since_ms, self._last_ms = row.time_ms - self._last_ms, row.time_ms
        if not row.brake:
            if abs(row.step) > 2 * still_deg and row.held_ms <= _HIDING_GAP_MS[1]:
                # A gateway may refresh more slowly than it is read.
                self._refresh_ms = row.held_ms
            if row.step:
                # A count that stood this long while the crank ran may do so during a stop.
                leapt = abs(row.step) > 2 * still_deg and row.held_ms <= _SLOWEST_REFRESH_MS
                self._stale_ms = 1.2 * row.held_ms if leapt else 0.0
            if still:
                self._still = self._rest_deg = self._suspect = None
                self._end(0.0)
            return None
        if still is None or _commanded_again(still, row):
            self._still, self._needed_ms = row, _STILL_UNSLOWED_MS
            self._rest_deg = self._suspect = None
            self._commanded_deg = self._lowest_deg = self._highest_deg = row.position
            self._slip_until_ms = -math.inf
            return None
        if self._rest_deg is None:
            self._lowest_deg = min(self._lowest_deg, row.position)
            self._highest_deg = max(self._highest_deg, row.position)
        moved_deg = abs(row.position - still.position)
        if crawl and self._rest_deg is None:
            # A drive that never lets it stand must not keep the check from starting.
            if moved_deg > still_deg + crawl * (row.time_ms - still.time_ms):
                self._still = row
            elif row.time_ms - still.time_ms >= _STILL_UNSLOWED_MS:
                self._still, self._rest_deg = row, row.position
        elif moved_deg > still_deg:
            slowed = moved_deg < 0.5 * self._speed * (row.time_ms - still.time_ms)
            self._still, self._needed_ms = row, _STILL_MS if slowed else _STILL_UNSLOWED_MS
        elif row.time_ms - still.time_ms >= max(self._needed_ms, self._stale_ms):
            self._tapped_deg = 0.0
            if self._rest_deg is None:
                self._rest_deg = row.position
                self._watch_for_slip(row)
            elif row.time_ms - still.time_ms >= _OVER_MS and self._total_deg:
                self._end(abs(row.position - self._rest_deg))
        if self._rest_deg is None:
            return None
        if crawl:
            most_deg = crawl * since_ms
            self._rest_deg += min(max(row.position - self._rest_deg, -most_deg), most_deg)
        if abs(step_deg) > row.beyond_noise(0) and row.brake_clock is None:
            self._rest_deg += self._hidden_tap_deg(step_deg, max(row.gap_ms, self._refresh_ms))
        return self._judge(row, row.position - self._rest_deg)

    def _watch_for_slip(self, row: Row) -> None:
        """Notes which way the stop went, and how far the crank has rocked back since."""
        travel_deg = row.position - self._commanded_deg
        if abs(travel_deg) > row.beyond_noise(self._limit_deg):
            self._heading = math.copysign(1, travel_deg)
            furthest_deg = self._highest_deg if travel_deg > 0 else self._lowest_deg
            self._rocked_deg = abs(furthest_deg - row.position)
            self._slip_until_ms = row.time_ms + _SLIP_MS

    def _slipped(self, row: Row, offset_deg: float) -> bool:
        """Whether it went on after its stop, which may have been recorded by then."""
        watched = (self._suspect or row).time_ms < self._slip_until_ms
        gained_deg = self._heading * offset_deg - self._rocked_deg
        return watched and gained_deg > row.beyond_noise(self._slip_deg)

    def _allowed_speed(self, row: Row) -> float:
        if self._limits.is_micro_inch(row.mode):
            self._crawl_until_ms = row.time_ms + self._run_down_ms
        return self._crawl if row.time_ms < self._crawl_until_ms else 0.0

    def _hidden_tap_deg(self, step_deg: float, gap_ms: float) -> float:
        """The step, if a release too short to be sampled explains it. Creep is slower or longer."""
        most_deg = self._speed * gap_ms
        if not _HIDING_GAP_MS[0] < gap_ms <= _HIDING_GAP_MS[1]:
            return 0.0
        if abs(step_deg) < max(self._flicker_deg, 0.02 * most_deg):
            return 0.0
        self._tapped_deg += abs(step_deg)
        return step_deg if self._tapped_deg <= most_deg else 0.0

    def _judge(self, row: Row, offset_deg: float) -> Row | None:
        moved_deg = abs(offset_deg)
        if moved_deg <= row.beyond_noise(self._limit_deg) and not self._slipped(row, offset_deg):
            self._suspect = None
            return None
        suspect = self._suspect = self._suspect or row
        if row.time_ms - suspect.time_ms < self._confirm_ms + suspect.uncertainty_ms:
            return None
        self._rest_deg, self._suspect = row.position, None
        unseen_ms = max(suspect.gap_ms, self._refresh_ms) + suspect.uncertainty_ms
        possible_deg = 2 * self._speed * unseen_ms + self._limit_deg
        alone = abs(row.position - suspect.position) <= row.beyond_noise(self._still_deg)
        if alone and abs(suspect.step) > possible_deg:
            return suspect
        self._total_deg += moved_deg
        self._log.seen("motion_while_braked", angle_deg=self._total_deg)
        return None

    def _end(self, further_deg: float) -> None:
        """Reports the whole travel of a motion that is over."""
        if self._total_deg:
            self._log.seen("motion_while_braked", angle_deg=self._total_deg + further_deg)
        self._total_deg = 0.0
        self._log.ended("motion_while_braked")


def _commanded_again(before: Row, row: Row) -> bool:
    """Whether the PLC latched a new brake command, after a release between the samples."""
    if before.brake_clock is None or row.brake_clock is None:
        return False
    recent = before.time_ms - 1 <= row.brake_clock <= row.time_ms + 1
    return recent and not math.isclose(row.brake_clock, before.brake_clock, abs_tol=0.5, rel_tol=0)
