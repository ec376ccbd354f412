"""Gives the demo a simulated past, so that it opens with stop tests, margins and trends."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import numpy as np
import sqlalchemy as sa

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from presswatch._app.service.state import settings_event
from presswatch._core.detector import Detection, Detector
from presswatch._core.press_watch import PressWatch
from presswatch._core.supervision.setup import present_machine
from presswatch._core.supervision.standing import DAY_S
from presswatch._core.supervision.state import PressState
from presswatch._model.commands import Command, Maintenance, Request, SetService, StartStopTest
from presswatch._model.detections import MeasuredStop
from presswatch._model.events import Covered, Event, SavedState
from presswatch._model.samples import Floats, Samples
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._store.read import Reader
from presswatch._store.upgrade import upgraded_state
from presswatch._store.write import save
from presswatch._tools.demo.plant import simulated_plant
from presswatch._tools.demo.stories import Story
from presswatch._util import clock

_TEST_STOPS = 12
_RUNS = 8
"""Each gives the wear forecast one point, and it needs eight."""
_SIGNALS = ("time_ms", "position", "brake", "guard_clear", "air_bar")
_SETTLING_MS = 300

_Signals = dict[str, Floats]


class _Run(NamedTuple):
    """A few strokes as they were measured, dated from 0. Presses that are alike share them."""

    found: list[Detection]
    strokes: int
    end_s: float


class _PastWatch(PressWatch):
    def relive(self, run: _Run, epoch_s: float, more_strokes: int) -> list[Event]:
        """Judges a run as if made then, and counts strokes that there is no time to simulate."""
        self._supervisor.strokes += run.strokes + more_strokes
        dated = [
            replace(one, at_s=epoch_s + (one.at_s or 0)) if isinstance(one, MeasuredStop) else one
            for one in run.found
        ]
        return self._react(dated, epoch_s + run.end_s, alive=True)


def seed_plant(engine: sa.Engine, config: Config, stories: Mapping[str, Story]) -> None:
    """Gives a past to each press that has none yet."""
    runs_by_wear: dict[float, list[_Run]] = {}
    for machine in simulated_plant(stories).press:
        press, story = config.pick(machine.id), stories.get(machine.id, Story())
        if story.tested_days_ago is None:
            continue
        if Reader(engine).stops(press.id, 1).items:
            _move_test(engine, press)
        elif isinstance(machine, HydraulicSettings):
            _seed(engine, press, story, _measured(press, _ram_runs(machine)))
        else:
            if story.wear not in runs_by_wear:
                runs_by_wear[story.wear] = _measured(press, _crank_runs(machine))
            _seed(engine, press, story, runs_by_wear[story.wear])


def _measured(press: Press, runs: Iterator[_Signals]) -> list[_Run]:
    detector, measured = Detector(press), []
    for signals in runs:
        counted = detector.strokes
        found = detector.feed(Samples(signals, "trace", 0.0))
        measured.append(_Run(found, detector.strokes - counted, signals["time_ms"][-1] / 1000))
    return measured


def _seed(engine: sa.Engine, press: Press, story: Story, runs: list[_Run]) -> None:
    """A stop test, which is the first run, and then the other runs, spread out until today."""
    assert story.tested_days_ago
    watch, now_s = _PastWatch(press), clock.unix_s()
    start_s = now_s - story.tested_days_ago * DAY_S
    apart_days = (story.tested_days_ago - 0.1) / (len(runs) - 1)
    events: list[Event] = [settings_event(watch)]
    if story.upkeep == "relined":
        events += _order(watch, _work("brake", "Linings", start_s), start_s - 3600)
    events += _order(watch, StartStopTest(), start_s)
    for number, run in enumerate(runs):
        epoch_s = start_s + number * apart_days * DAY_S
        events += watch.relive(run, epoch_s, round(story.strokes_a_day * apart_days))
    if story.upkeep == "valve_changed":
        events += _order(watch, _work("valve", "Safety valve", now_s - 3600), now_s - 3600)
    if story.upkeep == "out_of_service":
        events += _order(watch, SetService(in_service=False, reason="Awaiting a die"), now_s - 3600)
    # It was monitored between the runs too, but for one outage just before the last.
    back_s = now_s - 0.2 * DAY_S
    events += watch.shut_down(now_s)
    events.append(Covered(press.id, start_s - 1, back_s - story.offline_hours * 3600))
    save(engine, [*events, Covered(press.id, back_s, now_s)], [])


def _order(watch: PressWatch, request: Request, at_s: float) -> list[Event]:
    command = Command(press=watch.press.id, by="demo", role="engineer", request=request)
    return watch.execute(command, at_s)


def _work(system: Literal["brake", "valve"], parts: str, at_s: float) -> Maintenance:
    return Maintenance(
        date=datetime.fromtimestamp(at_s, UTC).date(),
        system=system,
        work="Replaced worn parts",
        parts=parts,
        safety_condition="Guards refitted",
        conclusion="Ready for a stop test",
        responsible="demo",
    )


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


def _crank_runs(machine: PressSettings) -> Iterator[_Signals]:
    """The stop test, and the runs in which the brake wears to its present state."""
    testing = {"trip_every": 1, "trip_from_deg": 85, "trip_to_deg": 95}
    operator = testing | {"dwell_ms": 500, "automatic": True}
    simulated = SimulatedPress(machine.changed(brake={"wear_per_stop": 0.0}, operator=operator))
    test = _run(simulated, _TEST_STOPS)
    simulated.change(operator={"trip_every": 11})
    # Top stops with the brake as tested let later ones predict the worst stop closely.
    tops = _run(simulated, 5)
    yield {name: np.concatenate([test[name], tops[name]]) for name in test}
    for number in range(1, _RUNS + 1):
        simulated.change(brake={"wear": machine.brake.wear * number / _RUNS})
        yield _run(simulated, 11)


def _ram_runs(machine: HydraulicSettings) -> Iterator[_Signals]:
    """Short strokes, with no pressing, so that the demo starts soon."""
    operator = {"dwell_ms": 200, "hand_ms": 400, "trip_from_mm": 30, "trip_to_mm": 50}
    work = {"contact_mm": 70, "force_kn": 1}
    simulated = HydraulicPress(machine.changed(operator=operator, work=work, step_ms=0.5))
    yield _run(simulated, _TEST_STOPS)
    for _ in range(_RUNS):
        yield _run(simulated, 2)


def _run(simulated: SimulatedPress | HydraulicPress, stops: int) -> _Signals:
    """It ends at rest, when the last stop can be recorded."""
    blocks = []
    while stops > 0:
        blocks.append(simulated.advance(100))
        stops -= len(simulated.take_stops())
    blocks.append(simulated.advance(_SETTLING_MS))
    names = (name for name in _SIGNALS if hasattr(blocks[0], name))
    return {name: np.concatenate([getattr(block, name) for block in blocks]) for name in names}
