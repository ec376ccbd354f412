"""Plays one scenario: wires up its parties, waits for them, and makes its steps on time."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from _presswatch_sim import PressSettings, SimulatedPress
from _presswatch_sim.hydraulic.press import TrueRamStop
from _presswatch_sim.injector import Injector
from _presswatch_sim.link import Link
from _presswatch_sim.serve import ListenError, Rig, serve
from _presswatch_sim.truth import TrueStop
from presswatch._model.records import StopRecord, unix_s
from presswatch._tools.rig import controller
from presswatch._tools.rig.clocks import Lockstep, SimulatedLoop
from presswatch._tools.rig.monitor_under_test import InvalidRunError, MonitorUnderTest
from presswatch._tools.rig.plan import Plan
from presswatch._tools.rig.rehearsal import make
from presswatch._tools.rig.report import Outcome, Report
from presswatch._tools.rig.scenario import ANY_ALARM, Step
from presswatch._tools.rig.stop_verdicts import Happened, Recorded
from presswatch._tools.rig.trace import Trace
from presswatch._tools.rig.verdicts import Change, Seen, settled, verdicts
from presswatch._util import clock
from presswatch._util.errors import InputError, RefusedError
from presswatch._util.loops import FineLoop

_CLOSE_LOOK_MS, _LOOK_MS = 10.0, 100.0
_LOCKSTEP_LEAD_S = 0.01
# The parties see the press at rest for this long, so that none starts in mid-stroke.
_LEAD_IN_S = 0.3
# A running monitor must see a gap between two presses, or it would take them for one that jumped.
_CHANGEOVER_S = 1.0
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def run(plan: Plan, announce: Callable[[str], None] = lambda _: None) -> Report:
    """`announce` is told where the press is served, if the rig has to wait for somebody."""
    if plan.skipped:
        return Report(plan.path, plan.scenario.title, "skipped", problem=plan.skipped)
    with asyncio.Runner(loop_factory=FineLoop if plan.real_time else SimulatedLoop) as runner:
        return runner.run(_Run(plan, announce).play())


class _Run:
    def __init__(self, plan: Plan, announce: Callable[[str], None]) -> None:
        self._plan, self._scenario, self._announce = plan, plan.scenario, announce
        self._lockstep = Lockstep(_LOCKSTEP_LEAD_S) if plan.options.lockstep else None
        self._seen = Seen()
        self._checks: list[Callable[[], None]] = []
        self._start_ms = math.inf
        self._ran_ms = self._error_ms = 0.0
        self._trace: Trace | None = None
        self._driven_ms = self._link_faulty_ms = -math.inf
        self._over = False
        self._reloads = iter(plan.reloads)
        self._asks_status = any(expect.of_the_status for expect in plan.scenario.expect)

    async def play(self) -> Report:
        problem: str | None = None
        refusal: InputError | None = None
        # Nothing is raised through the service, whose task group would wrap it.
        async with AsyncExitStack() as stack:
            try:
                await self._wire(stack)
                await self._wait_for_parties()
                await self._follow_timeline()
            except (InvalidRunError, RefusedError) as error:
                problem = str(error)
            except (ListenError, InputError) as error:
                refusal = InputError(f"{self._plan.path}: {error}")
            self._over = True
        if refusal:
            raise refusal
        return self._report(problem)

    @property
    def _now_ms(self) -> float:
        return self._rig.now_ms - self._start_ms

    async def _wire(self, stack: AsyncExitStack) -> None:
        plan = self._plan
        machine = plan.machine.changed(operator={"automatic": False})
        if plan.options.monitor:
            await asyncio.sleep(_CHANGEOVER_S)
        if plan.options.monitor and isinstance(machine, PressSettings):
            # It is then one clock from scenario to scenario, and the monitor goes on trusting it.
            machine = machine.changed(plc={"clock_start_ms": int(clock.unix_s() * 1000) % 2**32})
        plant = plan.plant.model_copy(update={"press": [machine]})
        if plan.real_time:
            served = serve(plant, self._note_true_stop, clock_s=self._lockstep or clock.monotonic_s)
            self._rig = await stack.enter_async_context(served)
        else:
            simulated_s = asyncio.get_running_loop().time
            clock.SIMULATED.set(simulated_s)
            self._rig = Rig(plant, simulated_s)
        self._plc = self._rig.all_plcs[machine.id]
        self._press = self._plc.press
        self._plc.link = Link(self._scenario.seed)
        if isinstance(self._press, SimulatedPress):
            self._press.on_drive = self._on_drive
        self._injector = Injector(self._plc)
        self._monitor_under_test = await self._start_monitor(stack)
        self._checks.append(self._monitor_under_test.check)
        if plan.command:
            port = self._rig.ports[machine.id]
            self._checks.append(stack.enter_context(controller.started(plan.command, port)))
        elif plan.options.monitor or plan.controlled:
            self._announce(" and ".join(self._rig.addresses(machine.id)))

    async def _start_monitor(self, stack: AsyncExitStack) -> MonitorUnderTest:
        """Each kind is imported only when it is wanted, since two of them are slow to load."""
        plan, press = self._plan, self._plan.watched
        if plan.options.monitor:
            from presswatch._tools.rig.outside_monitor import OutsideMonitor

            press_id = plan.options.press or plan.machine.id
            stops = any(expect.of_the_stops for expect in self._scenario.expect)
            running = OutsideMonitor(plan.options.monitor, press_id, self, stops=stops).running()
        elif press and plan.real_time:
            from presswatch._tools.rig.own_service import ServiceMonitor

            host = _ANY_ADDRESS.get(plan.plant.host, plan.plant.host)
            url = f"modbus-tcp://{f'[{host}]' if ':' in host else host}:{self._rig.ports[press.id]}"
            running = ServiceMonitor(press, url, self._scenario.faults, self).running()
        elif press:
            from presswatch._tools.rig.own_core import CoreMonitor

            running = CoreMonitor(press, self._plc, self).running()
        else:
            return MonitorUnderTest(self)
        return await stack.enter_async_context(running)

    async def _wait_for_parties(self) -> None:
        wait_s, clock_s = self._plan.options.wait_s, asyncio.get_running_loop().time
        give_up_s, ready_s = clock_s() + wait_s, clock_s() + _LEAD_IN_S
        while True:
            problem = self._not_ready()
            for check in self._checks:
                check()
            if not problem and clock_s() >= ready_s:
                break
            if problem and clock_s() > give_up_s:
                raise InvalidRunError(f"after {wait_s:g} s, {problem}")
            ready_s = clock_s() + _LEAD_IN_S if problem else ready_s
            await asyncio.sleep(0.05)
        self._check_standing_alarms()

    def _check_standing_alarms(self) -> None:
        """One that is active already cannot be raised, so no verdict would see it."""
        allow, named = self._scenario.allow, self._scenario.codes
        for code in sorted(self._monitor_under_test.active):
            if code in named or not {code, ANY_ALARM} & {*allow}:
                raise InvalidRunError(
                    f"{code} was active before the start; mend its cause or reset it first"
                )

    def _not_ready(self) -> str | None:
        problem = self._monitor_under_test.not_ready()
        if self._plan.controlled and self._driven_ms < 0:
            return "no controller has written the valve"
        if self._plan.options.monitor and not (
            self._plc.link.requests or self._plan.plant.opcua_port
        ):
            return problem or "the monitor does not read this simulated press"
        return problem

    async def _follow_timeline(self) -> None:
        scenario, steps = self._scenario, deque(self._scenario.step)
        if self._lockstep:
            self._lockstep.release()
        self._plc.catch_up()
        self._start_ms = self._driven_ms = self._press.now_ms
        self._trace = Trace(self._press) if self._plan.options.trace else None
        self._press.change(operator={"automatic": self._plan.machine.operator.automatic})
        self._rig.reset_lag()
        for due_ms in self._moments():
            await self._sleep_until(due_ms)
            self._plc.catch_up()
            self._ran_ms = due_ms
            self._note_lag(self._now_ms - due_ms)
            self._check_controller()
            self._seen.truths.append((due_ms, self._press.truth()))
            for hand in (
                self._press.take_reaches() if isinstance(self._press, SimulatedPress) else ()
            ):
                self._seen.hands.append((hand.arrival_ms - self._start_ms, hand))
            self._note_true_stops()
            self._note_judgement(due_ms)
            while steps and steps[0].at_ms <= due_ms:
                self._make(steps.popleft())
            if not (scenario.duration_ms or steps) and settled(scenario, self._seen, due_ms):
                break
        self._note_true_stops(unfinished=True)

    def _note_true_stops(self, *, unfinished: bool = False) -> None:
        for stop in self._press.take_stops(unfinished=unfinished):
            self._note_true_stop(stop)

    def _note_true_stop(self, stop: TrueStop | TrueRamStop) -> None:
        command_ms = stop.command_ms - self._start_ms
        self._seen.true_stops.append(Happened(command_ms, stop.stop_time_ms, self._ran_ms))

    def _note_judgement(self, at_ms: float) -> None:
        if self._asks_status:
            self._seen.judgements.append((at_ms, self._monitor_under_test.judgement()))

    def _moments(self) -> list[float]:
        """When there is a step to make, or the machine must be looked at."""
        scenario = self._scenario
        moments = {step.at_ms for step in scenario.step} | _every(_LOOK_MS, 0, scenario.end_ms)
        for expect in scenario.expect:
            period_ms = _CLOSE_LOOK_MS if expect.ram else math.inf
            moments |= _every(period_ms, expect.from_ms, expect.by_ms or scenario.end_ms)
        return sorted(moments)

    async def _sleep_until(self, due_ms: float) -> None:
        wait_s = self._plan.options.wait_s
        give_up_s = clock.monotonic_s() + wait_s + _LOOK_MS / 1000
        while (left_ms := due_ms - self._now_ms) > 1e-6:
            await asyncio.sleep(max(left_ms / 1000, 0.001 if self._lockstep else 0))
            for check in self._checks:
                check()
            if self._lockstep and clock.monotonic_s() > give_up_s:
                raise InvalidRunError(f"the controller held up the press for {wait_s:g} s")

    def _check_controller(self) -> None:
        """A press whose controller has died stands still, which many expectations ask for."""
        if isinstance(self._press, SimulatedPress) and self._plan.controlled:
            link, limit_ms = self._plc.link, self._press.settings.plc.watchdog_ms
            if link.delay_ms or link.jitter_ms or link.loss:
                self._link_faulty_ms = self._press.now_ms
            if self._press.now_ms - max(self._driven_ms, self._link_faulty_ms) > limit_ms:
                raise InvalidRunError(f"the controller was silent for over {limit_ms:g} ms")

    def _note_lag(self, late_ms: float) -> None:
        if self._plan.real_time:
            # In lockstep the press waits for the rig too, so only a late step is an error.
            loop_ms = 0.0 if self._lockstep else self._rig.worst_lag_ms
            self._error_ms = max(self._error_ms, late_ms, loop_ms)

    def _make(self, step: Step) -> None:
        if step.reach:
            self._seen.reaches_ms.append(step.at_ms)
        if step.acts_on_the_monitor:
            self._monitor_under_test.act(step, None if step.reload is None else next(self._reloads))
        else:
            make(step, self._press, self._injector)

    def _on_drive(self) -> None:
        self._driven_ms = self._press.now_ms
        if self._lockstep and self._start_ms < math.inf:
            self._lockstep.release()

    @property
    def _playing(self) -> bool:
        return self._start_ms < math.inf and not self._over

    def on_alarm(self, code: str, active: bool) -> None:
        if self._playing:
            self._seen.alarms.append(Change(self._now_ms, code, active))

    def on_stop(self, record: StopRecord) -> None:
        if self._playing:
            ago_s = clock.unix_s() - unix_s(record.at) if record.at else 0.0
            self._seen.stops.append(Recorded(self._now_ms - 1000 * ago_s, record))

    def on_stop_test(self, outcome: str) -> None:
        if self._playing:
            self._seen.stop_tests.append((self._now_ms, outcome))

    def on_answer(self, refusal: str | None) -> None:
        self._seen.answers.append(refusal)

    def _report(self, problem: str | None) -> Report:
        plan, scenario = self._plan, self._scenario
        if self._start_ms == math.inf:
            return Report(plan.path, scenario.title, "invalid", problem=problem)
        limit_ms = plan.options.max_lag_ms or scenario.max_lag_ms
        if self._error_ms > limit_ms:
            problem = (
                f"the rig fell {self._error_ms:.0f} ms behind, and max_lag_ms is {limit_ms:g}; "
                "run it on a quieter computer"
            )
        monitored = bool(plan.watched or plan.options.monitor)
        told = [plan.watched, *plan.reloads] if plan.watched else []
        found = verdicts(scenario, self._seen, self._ran_ms, monitored=monitored, told=told)
        outcome: Outcome = "passed" if all(verdict.passed for verdict in found) else "failed"
        return Report(
            plan.path,
            scenario.title,
            "invalid" if problem else outcome,
            tuple(found),
            problem,
            "lockstep" if self._lockstep else "real" if plan.real_time else "simulated",
            self._ran_ms,
            round(self._error_ms, 3),
            self._write_trace(),
        )

    def _write_trace(self) -> Path | None:
        if not (self._trace and self._plan.options.trace):
            return None
        path = self._plan.options.trace / f"{self._plan.path.stem}.csv"
        self._trace.write(path)
        return path


def _every(period_ms: float, from_ms: float, to_ms: float) -> set[float]:
    count = math.ceil((to_ms - from_ms) / period_ms)
    return {from_ms, *(from_ms + number * period_ms for number in range(1, count)), to_ms}
