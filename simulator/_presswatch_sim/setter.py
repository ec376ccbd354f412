"""The setter, who changes a die: a script of switches and buttons, with waits between them."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from _presswatch_sim.dynamics import DEG_MS_PER_SPM

if TYPE_CHECKING:
    from _presswatch_sim.press import SimulatedPress

Script = Iterator[float]
"""Acts on the press, and yields how many ms to wait before going on."""

_LOOK_MS = 50.0
# A setter who sees that the press does not answer lets go.
_PATIENCE_MS = 60_000.0


class Setter:
    """Plays one script at a time."""

    def __init__(self) -> None:
        self.due_ms = math.inf
        self._script: Script = iter(())

    @property
    def at_work(self) -> bool:
        return self.due_ms < math.inf

    def begin(self, now_ms: float, script: Script) -> None:
        """A setter who is at work already goes on with that."""
        if not self.at_work:
            self.due_ms, self._script = now_ms, script

    def act(self) -> None:
        self.due_ms += next(self._script, math.inf)


def crank_die_change(press: "SimulatedPress", rng: np.random.Generator) -> Script:
    """Down to the bottom, the new die in, trials both ways, and back to the top."""
    found, plan = press.settings, press.settings.setter
    working_spm, top_deg = found.strokes_per_minute, found.plc.top_stop_deg

    def pause() -> Script:
        while not press.truth().at_rest:
            yield _LOOK_MS
        yield plan.pause_ms * rng.uniform(0.6, 1.4)

    def jab(hold_ms: float, speed_spm: float, *, reverse: bool = False) -> Script:
        press.change(strokes_per_minute=speed_spm, operator={"reverse": reverse})
        press.operate("press_buttons")
        yield hold_ms
        press.operate("release_buttons")
        yield from pause()

    def inch_to(angle_deg: float, speed_spm: float) -> Script:
        press.change(strokes_per_minute=speed_spm, operator={"reverse": False})
        press.operate("press_buttons")
        left_deg = (angle_deg - press.truth().angle_deg) % 360
        give_up_ms = press.now_ms + _PATIENCE_MS
        while left_deg > 0 and press.now_ms < give_up_ms:
            before_deg = press.truth().angle_deg
            yield min(max(left_deg / (speed_spm * DEG_MS_PER_SPM), 1.0), 15_000 / speed_spm)
            left_deg -= (press.truth().angle_deg - before_deg + 180) % 360 - 180
        press.operate("release_buttons")
        yield from pause()

    def slow_spm() -> float:
        return min(rng.uniform(plan.slow_from_spm, plan.slow_to_spm), working_spm)

    press.change(operator={"automatic": False})
    yield from pause()
    press.change(operator={"mode": plan.mode}, plc={"stroke_mode": "inch", "curtain_off": True})
    yield from pause()
    press.operate("break_curtain")
    yield from inch_to(rng.uniform(60, 150), working_spm)
    yield from jab(rng.uniform(500, 2500), slow_spm())
    yield from jab(rng.uniform(300, 1500), slow_spm(), reverse=True)
    if plan.micro_inch_spm:
        press.change(operator={"mode": plan.micro_inch_mode})
        yield from pause()
        for sense in (1, -1):
            press.change(operator={"micro_inch_spm": sense * plan.micro_inch_spm})
            yield rng.uniform(500, 3000)
            press.change(operator={"micro_inch_spm": 0})
            yield from pause()
        press.change(operator={"mode": plan.mode})
    die = (found.operator.die + 1) % 2**16 if plan.die is None else plan.die
    die_kg = found.slide.die_kg if plan.die_kg is None else plan.die_kg
    press.change(operator={"die": die}, slide={"die_kg": die_kg})
    yield from pause()
    for _ in range(plan.jabs):
        yield from jab(rng.uniform(50, 300), working_spm, reverse=bool(rng.random() < 0.3))
    yield from inch_to(rng.uniform(0, 360), working_spm)
    yield from inch_to(top_deg - rng.uniform(2, 20), working_spm)
    # That went past the top, so the crank is brought round again, and the last of it slowly.
    for _ in range(3):
        if (top_deg - press.truth().angle_deg) % 360 > 90:
            yield from inch_to(top_deg - press.cam_lead_deg - 25, working_spm)
    yield from inch_to(top_deg, min(plan.slow_to_spm, working_spm))
    press.operate("clear_curtain")
    yield from pause()
    press.change(
        strokes_per_minute=working_spm,
        operator={key: getattr(found.operator, key) for key in ("automatic", "mode", "reverse")},
        plc={key: getattr(found.plc, key) for key in ("stroke_mode", "curtain_off")},
    )
