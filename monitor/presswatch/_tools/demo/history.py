"""Gives the demo a simulated past, so that it opens with stop tests, margins and trends."""

from collections.abc import Iterator

import sqlalchemy as sa

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from presswatch._app.service.state import restore, settings_event
from presswatch._core.supervision.setup import present_machine
from presswatch._core.supervision.state import PressState
from presswatch._model.commands import Command, StartStopTest
from presswatch._model.events import SavedState
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press
from presswatch._store.read import Reader
from presswatch._store.upgrade import upgraded_state
from presswatch._store.write import save
from presswatch._util import clock

_DAYS = 14
_STOPS_A_DAY = 12
_SIGNALS = ("time_ms", "position", "brake", "guard_clear", "air_bar")

_Day = tuple[SimulatedPress | HydraulicPress, int]
"""The press as it is that day, and the number of stops that it has made by the evening."""


def seed_history(
    engine: sa.Engine, press: Press, machine: PressSettings | HydraulicSettings
) -> None:
    """A stop test, then a short run each day, wearing up to the machine's present state."""
    if Reader(engine).stops(press.id, 1).items:
        _move_test(engine, press)
        return
    watch, start_s = restore(engine, press), clock.unix_s() - (_DAYS + 0.1) * 86_400
    events = watch.execute(
        Command(press=press.id, by="demo", role="engineer", request=StartStopTest()), start_s
    )
    days = _ram_days(machine) if isinstance(machine, HydraulicSettings) else _crank_days(machine)
    for day, (simulated, stops) in enumerate(days):
        epoch_s = start_s + day * 86_400
        # Each day ends just after a stop has been recorded.
        while watch.status("", epoch_s).stops < stops:
            scans = simulated.advance(300)
            columns = {name: getattr(scans, name) for name in _SIGNALS if hasattr(scans, name)}
            samples = Samples(columns, "trace", epoch_s)
            events += watch.feed(samples, epoch_s + simulated.now_ms / 1000)
    save(engine, [settings_event(watch), *events, *watch.shut_down(clock.unix_s())], [])


def _move_test(engine: sa.Engine, press: Press) -> None:
    """The simulator has another port at each start, but it is the press that was tested."""
    state = PressState.model_validate_json(
        upgraded_state(Reader(engine), press).get("ledger", "{}")
    )
    evidence = state.evidence.model_copy(update={"tested_machine": present_machine(press)})
    save(
        engine,
        [SavedState(press.id, "ledger", state.model_copy(update={"evidence": evidence}))],
        [],
    )


def _crank_days(machine: PressSettings) -> Iterator[_Day]:
    testing = {"trip_every": 1, "trip_from_deg": 85, "trip_to_deg": 95, "dwell_ms": 500}
    simulated = SimulatedPress(machine.changed(brake={"wear_per_stop": 0.0}, operator=testing))
    for day in range(_DAYS + 1):
        simulated.change(brake={"wear": machine.brake.wear * day / _DAYS})
        yield simulated, (day + 2) * _STOPS_A_DAY
        simulated.change(operator={"trip_every": 6})


def _ram_days(machine: HydraulicSettings) -> Iterator[_Day]:
    """Short strokes, with no pressing, so that the demo starts soon."""
    operator = {"dwell_ms": 200, "hand_ms": 400, "trip_from_mm": 30, "trip_to_mm": 50}
    work = {"contact_mm": 70, "force_kn": 1}
    simulated = HydraulicPress(machine.changed(operator=operator, work=work, step_ms=0.5))
    for day in range(_DAYS + 1):
        yield simulated, _STOPS_A_DAY + 2 * day
