"""The working of a distance, from the settings that a stop or a test was judged by."""

from typing import Any, Literal

from presswatch._core.judge.verdict import guard_name
from presswatch._model.settings.press import Guard, Press
from presswatch.standards import Distance, safety_distance


def press_from(settings: dict[str, Any]) -> Press:
    return Press.model_validate(
        {k: v for k, v in settings.items() if k not in ("source", "permit")}
    )


def named_guard(press: Press, name: str) -> Guard:
    return next(guard for guard in press.guard if guard_name(press, guard) == name)


def working(guard: Guard, stop_ms: float, unit: Literal["mm", "in"]) -> Distance:
    """The distance for a stop, which includes whatever the control took beyond `control_ms`."""
    whole_ms = round(stop_ms + guard.response_ms + guard.control_ms, 6)
    return safety_distance(guard.rule, whole_ms, unit=unit)
