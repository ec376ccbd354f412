"""A press's settings for stops that were timed from its curtain, and not from its valve."""

from typing import Any, TypeVar

from pydantic import BaseModel

from presswatch._model.records.stop import Delay, TimedFrom
from presswatch._model.settings.press import Guard, Press
from presswatch._util.errors import InputError

INCLUDED: dict[TimedFrom, tuple[Delay, ...]] = {
    "valve": (),
    "curtain": ("control_ms",),
    "beam": ("response_ms", "control_ms"),
}
"""The guard's delays that a time holds, by what it was timed from."""

_Model = TypeVar("_Model", bound=BaseModel)


def timed_press(press: Press, timed_from: TimedFrom) -> Press:
    """The press without the delays that the measured time includes, so that none is added twice.

    A two-hand control keeps its own, since a curtain's trip does not pass through it.
    """
    if not (included := INCLUDED[timed_from]):
        return press
    if not (curtains := [guard for guard in press.guard if _is_curtain(guard)]):
        raise InputError(f"--timed-from {timed_from}: {press.id} has no curtain among its guards")
    # It is unknown which curtain was tripped, so only the quickest one's delays are surely held.
    held_ms = {key: min(getattr(guard, key) for guard in curtains) for key in included}
    guards = [
        _changed(guard, **{key: getattr(guard, key) - ms for key, ms in held_ms.items()})
        if _is_curtain(guard)
        else guard
        for guard in press.guard
    ]
    # The brake's own limits are for a time from the valve.
    total_ms, brake, limits = sum(held_ms.values()), press.brake, press.limits
    if brake:
        brake = _changed(brake, valve_ms=brake.valve_ms + total_ms)
    if limits.stop_time_ms:
        limits = _changed(limits, stop_time_ms=limits.stop_time_ms + total_ms)
    return _changed(press, guard=guards, brake=brake, limits=limits)


def _is_curtain(guard: Guard) -> bool:
    return not guard.kind.startswith("two-hand")


def _changed(model: _Model, **changes: Any) -> _Model:
    """A copy that, unlike `model_copy`'s, has none of the original's cached figures."""
    values = {name: getattr(model, name) for name in type(model).model_fields}
    return model.model_construct(model.model_fields_set | changes.keys(), **values | changes)
