"""The scenario file: a timeline of steps, and what should come of them."""

import difflib
import unicodedata
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from _presswatch_sim import ACTIONS
from _presswatch_sim.faults import FAULTS
from _presswatch_sim.hydraulic.faults import HYDRAULIC_FAULTS
from _presswatch_sim.injector import LINK_FAULTS
from presswatch._core.alarms.codes import CODES
from presswatch._model.commands import Role, StartStopTest
from presswatch._model.records import State, Verdict
from presswatch._model.settings.base import Table

LONGEST_MS = 3_600_000
SERVICE_FAULTS = ("disk_failure", "database_cut", "delivery_failure", "second_monitor")
STOP_TEST = "start_stop_test"
RESTART = "restart_monitor"
ANY_ALARM = "*"
_COMMANDS = (STOP_TEST, "cancel_stop_test", "out_of_service", "into_service")
_COMMAND_KEYS = ("reset", "test_mode_minutes", "maintenance")
_MONITOR_KEYS = (*_COMMAND_KEYS, "reload", "host_clock_step_s")
_DEEDS = ("do", "fault", "repair", "change", "reach", *_MONITOR_KEYS)
_OF_THE_STATUS = ("state", "no_state", "permit", "reason", "no_reason")
_OF_THE_STOPS = ("stops", "verdict", "no_verdict")
_OF_THE_MONITOR = ("alarm", "cleared", "no_alarm", *_OF_THE_STATUS, *_OF_THE_STOPS, "stop_test")
_QUESTIONS = (*_OF_THE_MONITOR, "strokes", "ram", "hand")
_TEN_YEARS_S = 315_360_000


def _one_of(kind: str, names: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name in names:
            return name
        close = difflib.get_close_matches(name.lower(), names, n=1)
        mend = f"did you mean {close[0]}?" if close else f"use one of {', '.join(names)}"
        raise ValueError(f"unknown {kind}; {mend}")

    return AfterValidator(check)


def _printable(text: str) -> str:
    if any(unicodedata.category(sign) == "Cc" for sign in text):
        raise ValueError("should be one line, with no control characters")
    return text


Moment = Annotated[float, Field(ge=0, le=LONGEST_MS)]
Code = Annotated[str, _one_of("alarm", CODES)]
Reason = Annotated[str, Field(pattern=r"^[a-z_]+$")]
FaultName = Annotated[
    str, _one_of("fault", [*(FAULTS | HYDRAULIC_FAULTS), *LINK_FAULTS, *SERVICE_FAULTS])
]


def _exactly_one(table: Table, keys: tuple[str, ...]) -> None:
    given = [key for key in keys if getattr(table, key) is not None]
    if not given:
        raise ValueError(f"needs one of the keys {', '.join(keys)}")
    if len(given) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}; give each an entry of its own")


class Reach(Table):
    at_deg: Annotated[float, Field(ge=0, lt=360)]
    distance_mm: Annotated[float, Field(ge=0, le=100_000)]
    reaction_ms: Annotated[float, Field(ge=0, le=60_000)] = 0
    speed_mm_s: Annotated[float, Field(ge=1, le=100_000)] = 2000


class Step(Table):
    at_ms: Moment
    do: Annotated[str, _one_of("action", [*ACTIONS, *_COMMANDS, RESTART])] | None = None
    fault: FaultName | None = None
    amount: float | None = None
    repair: FaultName | None = None
    change: dict[str, Any] | None = None
    reach: Reach | None = None
    reset: Code | None = None
    test_mode_minutes: Annotated[float, Field(ge=0, le=60)] | None = None
    maintenance: Literal["brake", "valve", "counterbalance", "other"] | None = None
    reload: dict[str, Any] | None = None
    host_clock_step_s: Annotated[float, Field(ge=-_TEN_YEARS_S, le=_TEN_YEARS_S)] | None = None
    options: StartStopTest | None = None
    role: Role | None = None
    refused: bool = False

    @property
    def key(self) -> str:
        """The one that says what it does."""
        return next(key for key in _DEEDS if getattr(self, key) is not None)

    @property
    def is_a_command(self) -> bool:
        """Whether a person asks it of the monitor, which may refuse."""
        return self.do in _COMMANDS or self.key in _COMMAND_KEYS

    @property
    def acts_on_the_monitor(self) -> bool:
        strikes_it = (self.fault or self.repair) in SERVICE_FAULTS or self.do == RESTART
        return strikes_it or self.is_a_command or self.key in _MONITOR_KEYS

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        _exactly_one(self, _DEEDS)
        if self.amount is not None and self.fault is None:
            raise ValueError("amount: goes with a fault; remove it")
        if self.options and self.do != STOP_TEST:
            raise ValueError(f'options: goes with do = "{STOP_TEST}"; remove it')
        if (self.role or self.refused) and not self.is_a_command:
            key = "role" if self.role else "refused"
            raise ValueError(f"{key}: goes with a command to the monitor; remove it")
        return self


class Expect(Table):
    """An expectation, judged from `from_ms` to `by_ms`, or to the end."""

    alarm: Code | None = None
    cleared: Code | None = None
    no_alarm: Code | None = None
    strokes: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    ram: Literal["at_rest", "at_top", "moving"] | None = None
    hand: Literal["safe", "caught"] | None = None
    state: State | None = None
    no_state: State | None = None
    permit: bool | None = None
    reason: Reason | None = None
    no_reason: Reason | None = None
    stops: Literal["bounded"] | None = None
    verdict: Verdict | None = None
    no_verdict: Verdict | None = None
    stop_test: Literal["passed", "failed", "inconclusive", "cancelled"] | None = None
    from_ms: Moment = 0
    by_ms: Moment | None = None

    @property
    def code(self) -> str | None:
        return self.alarm or self.cleared or self.no_alarm

    @property
    def key(self) -> str:
        """The one that says what it asks."""
        return next(key for key in _QUESTIONS if getattr(self, key) is not None)

    @property
    def of_the_monitor(self) -> bool:
        return self.key in _OF_THE_MONITOR

    @property
    def of_the_status(self) -> bool:
        return self.key in _OF_THE_STATUS

    @property
    def of_the_stops(self) -> bool:
        return self.key in _OF_THE_STOPS

    @model_validator(mode="after")
    def _asks_one_thing(self) -> Self:
        _exactly_one(self, _QUESTIONS)
        if self.by_ms is not None and self.by_ms <= self.from_ms:
            raise ValueError("by_ms: should be later than from_ms; both count from the start")
        return self


class Scenario(Table):
    title: Annotated[str, Field(max_length=200), AfterValidator(_printable)] = ""
    duration_ms: Annotated[float, Field(gt=0, le=LONGEST_MS)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    read_by: Literal["buffer", "plc_clock", "polls"] = "buffer"
    real_time: bool = False
    max_lag_ms: Annotated[float, Field(gt=0, le=60_000)] = 50
    allow: list[Annotated[str, _one_of("alarm", [*CODES, ANY_ALARM])]] = []
    machine: dict[str, Any] = {}
    monitor: dict[str, Any] = {}
    step: Annotated[list[Step], Field(max_length=2000)] = []
    expect: Annotated[list[Expect], Field(max_length=200)] = []

    @property
    def end_ms(self) -> float:
        """With no `duration_ms`, a run ends sooner if all that it waits for has come."""
        return self.duration_ms or max(expect.by_ms or 0 for expect in self.expect)

    @property
    def codes(self) -> set[str]:
        """The alarms that an expectation names."""
        return {expect.code for expect in self.expect if expect.code}

    @property
    def faults(self) -> set[str]:
        return {step.fault for step in self.step if step.fault}

    @model_validator(mode="after")
    def _fits_its_time(self) -> Self:
        deadlines_ms = [e.by_ms for e in self.expect if e.by_ms or not e.no_alarm]
        if not self.duration_ms and not (deadlines_ms and all(deadlines_ms)):
            raise ValueError("duration_ms: missing; add it, or give each [[expect]] a by_ms")
        end = f"the end, at {self.end_ms:g} ms"
        last_ms = 0.0
        for number, step in enumerate(self.step, 1):
            if step.at_ms < last_ms:
                raise ValueError(f"step[{number}].at_ms: is before the step above; sort them")
            if step.at_ms >= self.end_ms:
                raise ValueError(f"step[{number}].at_ms: should be before {end}")
            last_ms = step.at_ms
        for number, expect in enumerate(self.expect, 1):
            if expect.from_ms >= self.end_ms:
                raise ValueError(f"expect[{number}].from_ms: should be before {end}")
            if (expect.by_ms or 0) > self.end_ms:
                raise ValueError(f"expect[{number}].by_ms: should not be after {end}")
            if expect.hand and not any(step.reach for step in self.step):
                raise ValueError(f"expect[{number}].hand: no step has a reach; add one")
        return self
