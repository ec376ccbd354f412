"""Every alarm code. A message says what happened, then what to do."""

from presswatch._alarms.code import Code
from presswatch._alarms.doubts import DOUBTS
from presswatch._alarms.fault_codes import FAULT_CODES
from presswatch._alarms.monitor_codes import MONITOR_CODES
from presswatch._alarms.ram_codes import RAM_CAUSES, RAM_CODES, RAM_MESSAGES

CODES = {
    "safety_distance": Code(
        "critical",
        "The press was still moving {time_ms:.0f} ms after the brake command, and the guard's "
        "distance permits {limit_ms:.0f} ms. A hand could reach the moving die. Stop production, "
        "and repair the brake or move the guard back.",
    ),
    "top_overrun": Code(
        "critical",
        "The crank ran {angle_deg:.1f}° past its top stop point; the limit is {limit_deg:.0f}°. "
        "Stop production, and check the brake, its valve and the top-stop cam.",
    ),
    "stop_time": Code(
        "warning",
        "A stop took {time_ms:.0f} ms; the limit is {limit_ms:.0f} ms. The guard's distance "
        "was still enough. Plan an inspection of the brake and its valve.",
    ),
    "stop_angle": Code(
        "warning",
        "A stop took {angle_deg:.1f}° of crank travel; the limit is {limit_deg:.1f}°. "
        "Plan an inspection of the brake and the counterbalance.",
    ),
    "control_delay": Code(
        "warning",
        "The brake command came {time_ms:.0f} ms after the curtain was broken, and the guard's "
        "distance assumes {limit_ms:.0f} ms. The longer delay now counts in the distance. Check "
        "the relays and the logic, or correct control_ms.",
    ),
    "stop_unverified": Code(
        "high",
        "A stop could not be shown to be safe: {cause}. Find the cause, and do not rely on the "
        "guard's distance until stops are measured again.",
        mimicked_by_dead_link=True,
    ),
    "signal_lost": Code(
        "high",
        "The press is not being monitored: {cause}. Check the PLC and its network.",
        off_delay_s=1,
    ),
    "stop_test_due": Code(
        "high", "The guard's distance is no longer verified: {cause}. Run a stop test."
    ),
    "wear_limit": Code(
        "warning",
        "A stop at 90° and full speed is predicted to take {time_ms:.0f} ms, and the guard's "
        "distance permits {limit_ms:.0f} ms. Likely cause: {cause}. Plan the repair now, and "
        "confirm it with a stop test.",
    ),
    "step_change": Code(
        "warning",
        "Stops have suddenly become {time_ms:.0f} ms longer. Likely cause: {cause}. Inspect the "
        "press, and run a stop test.",
    ),
    "repeat_stroke": Code(
        "critical",
        "The press made a stroke that was not tripped. The key may be stuck or broken. Switch "
        "the motor off, wait for the flywheel to stop, and lock the press out.",
    ),
    "trip_distance": Code(
        "high",
        "At the speed of its last stroke, the press's two-hand trip needs {required_mm:.0f} mm,"
        " and {installed_mm:.0f} mm is installed. Check the flywheel's speed and belts, or move"
        " the buttons back.",
    ),
    **FAULT_CODES,
    **RAM_CODES,
    **MONITOR_CODES,
}

CAUSES = {
    **DOUBTS,
    "never_tested": "there has been none",
    "not_passed": "the last stop test did not pass",
    "overdue": "the stop test is overdue",
    "heavier_die": "the die may be heavier than the one that was tested",
    "higher_speed": "the press runs faster than it did in its stop test",
    "maintenance": "the brake, its valve or the counterbalance has been worked on",
    "valve_or_exhaust": "a slow valve or a clogged exhaust",
    "lining_or_oil": "a worn or oily lining",
    "counterbalance": "the counterbalance",
    "air_pressure": "the air pressure",
    "cause_unknown": "not known",
}


def wording_of(code: str, details: dict[str, str | float]) -> tuple[str, str]:
    """The message before its figures, and its cause, in the words for the `kind` of press."""
    message, cause = CODES[code].message, str(details.get("cause"))
    if details.get("kind") == "hydraulic":
        return RAM_MESSAGES.get(code, message), RAM_CAUSES.get(cause) or CAUSES.get(cause, cause)
    return message, CAUSES.get(cause, cause)


def message_of(code: str, details: dict[str, str | float]) -> str:
    message, cause = wording_of(code, details)
    return message.format(**{**details, "cause": cause})
