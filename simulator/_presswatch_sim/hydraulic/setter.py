"""A die change on a hydraulic press."""

from typing import TYPE_CHECKING

import numpy as np

from _presswatch_sim.setter import Script

if TYPE_CHECKING:
    from _presswatch_sim.hydraulic.press import HydraulicPress

_LOOK_MS = 50.0
_PATIENCE_MS = 60_000.0


def ram_die_change(press: "HydraulicPress", rng: np.random.Generator) -> Script:
    """From the top, the ram is inched both ways, slowly and then at a crawl, and sent back up."""
    found, plan = press.settings, press.settings.setter

    def pause() -> Script:
        yield plan.pause_ms * rng.uniform(0.6, 1.4)

    def jab(hold_ms: float, *, reverse: bool) -> Script:
        press.change(operator={"reverse": reverse})
        press.operate("press_buttons")
        yield hold_ms
        press.operate("release_buttons")
        yield from pause()

    def wait_for_the_top() -> Script:
        give_up_ms = press.now_ms + _PATIENCE_MS
        while not press.at_top and press.now_ms < give_up_ms:
            yield _LOOK_MS
        press.change(operator={"automatic": False})
        yield from pause()

    # The stroke in hand is finished first.
    press.change(operator={"dwell_ms": _PATIENCE_MS})
    yield from wait_for_the_top()
    setting = {"mode": found.operator.setting_mode}
    press.change(operator=setting, plc={"stroke_mode": "inch", "curtain_off": True})
    yield from pause()
    press.operate("break_curtain")
    yield from jab(rng.uniform(800, 2000), reverse=False)
    for _ in range(plan.jabs):
        yield from jab(rng.uniform(50, 500), reverse=bool(rng.random() < 0.3))
    press.change(operator={"mode": plan.micro_inch_mode}, work={"slow_mm_s": plan.micro_inch_mm_s})
    for reverse in (False, True):
        yield from jab(rng.uniform(300, 1000), reverse=reverse)
    press.change(operator=setting, work={"slow_mm_s": found.work.slow_mm_s})
    die = (found.operator.die + 1) % 2**16 if plan.die is None else plan.die
    press.change(operator={"die": die, "reverse": found.operator.reverse})
    press.operate("clear_curtain")
    yield from pause()
    press.change(plc={key: getattr(found.plc, key) for key in ("stroke_mode", "curtain_off")})
    yield _LOOK_MS
    yield from wait_for_the_top()
    press.change(
        operator={key: getattr(found.operator, key) for key in ("automatic", "mode", "dwell_ms")}
    )
