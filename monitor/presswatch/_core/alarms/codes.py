"""Every alarm code, and the words for an alarm's figures."""

from typing import NamedTuple

from presswatch._core.alarms.doubts import DOUBTS, RAM_DOUBTS
from presswatch._core.alarms.fault_codes import FAULT_CODES
from presswatch._core.alarms.monitor_codes import MONITOR_CODES
from presswatch._core.alarms.ram_codes import RAM_CODES
from presswatch._core.alarms.stop_codes import STOP_CODES

Details = dict[str, str | float]

CODES = STOP_CODES | FAULT_CODES | RAM_CODES | MONITOR_CODES

CAUSES = {
    **DOUBTS,
    "never_tested": "there has been none",
    "not_passed": "the last stop test did not pass",
    "overdue": "the stop test is overdue",
    "heavier_die": "the die may be heavier than the one that was tested",
    "higher_speed": "the press runs faster than it did in its stop test",
    "slower_stops": "top stops have become much slower than the stops of the test",
    "maintenance": "the brake, its valve or the counterbalance has been worked on",
    "setup_changed": "{keys} changed after the stop test",
    "valve_or_exhaust": "a slow valve or a clogged exhaust",
    "lining_or_oil": "a worn or oily lining",
    "counterbalance": "the counterbalance",
    "air_pressure": "the air pressure",
    "cause_unknown": "not known",
}
RAM_CAUSES = {**RAM_DOUBTS, "maintenance": "the valves or the cylinder have been worked on"}


class Wording(NamedTuple):
    """English texts, before their figures are filled in."""

    what: str
    action: str
    cause: str

    def filled(self, details: Details) -> tuple[str, str]:
        """What happened, and what to do."""
        # A cause that is not one of ours is outside text, and may hold braces.
        cause = self.cause.format(**details) if details.get("cause") in CAUSES else self.cause
        return self.what.format(**details | {"cause": cause}), self.action


def cause_of(details: Details) -> str:
    cause = str(details.get("cause"))
    of_a_ram = RAM_CAUSES.get(cause) if details.get("kind") == "hydraulic" else None
    return of_a_ram or CAUSES.get(cause, cause)


def wording_of(code: str, details: Details) -> Wording:
    """An alarm's texts, in the words for the `kind` of press that the details name."""
    row = CODES[code]
    if details.get("kind") == "hydraulic":
        return Wording(row.ram_what or row.what, row.ram_action or row.action, cause_of(details))
    return Wording(row.what, row.action, cause_of(details))


def message_of(code: str, details: Details) -> str:
    return " ".join(wording_of(code, details).filled(details))
