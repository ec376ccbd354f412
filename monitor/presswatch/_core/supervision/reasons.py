"""The words for what the table of conditions finds."""

from presswatch._core.alarms.codes import CODES, Details, Wording, wording_of
from presswatch._model.records import PressStatus, Reason, Standing, unix_s

_RELOAD = "Reload or restart the monitor, or put the file back as it was."

WITHOUT_ALARM = {
    "out_of_service": (
        "The press is out of service.",
        "Have an engineer return it to service when the work is done.",
    ),
    "connecting": ("The monitor is connecting to the PLC.", "Wait for its first samples."),
    "stopped": ("The monitor has stopped.", "Start the monitor."),
    "never_tested": ("No stop test has been made yet.", "Run a stop test."),
    "unconfirmed": (
        "No good stop has been measured since the press was last out of sight or in doubt.",
        "Make a stroke.",
    ),
    "enclosure": (
        "A key-clutch press cannot stop in mid-stroke. Its enclosure is not monitored.",
        "Inspect the enclosure or the closed tools.",
    ),
    "file_differs": (
        "The configuration file differs from the settings that are running, in {keys}.",
        _RELOAD,
    ),
    "filed_distance_short": (
        "The configuration file now gives a distance of {installed_mm:.0f} mm, and the press "
        "needs {required_mm:.0f} mm.",
        "Move the guard back and correct the file, or reload the monitor if the file is right.",
    ),
    "file_unusable": (
        "The configuration file cannot be read, or no longer has this press.",
        "Run presswatch check on the file, and mend it before the monitor restarts.",
    ),
}
"""What holds, and what to do, for the codes that are not alarms."""

STEPS = {
    "mend": "{action} Then record the work.",
    "mend_signal": "{action} Then make three strokes in test mode.",
    "mend_drive": "{action} Then make a stroke in test mode.",
    "repair_and_test": "Mend what failed and record the work, then pass a stop test in test mode.",
    "test_in_test_mode": "Have an engineer turn on test mode, and pass a stop test.",
    "start_test": "Run a stop test.",
    "finish_test": "Finish the stop test that is running.",
    "reset": "Reset the alarm.",
    "engineer_resets": "Have an engineer reset the alarm.",
}
"""What remains to be done. `action` is the code's own."""


def reason_wording(code: str, details: Details) -> tuple[Wording, str]:
    """A reason's texts, and the step that its action is put into."""
    wording = wording_of(code, details) if code in CODES else Wording(*WITHOUT_ALARM[code], "")
    return wording, STEPS.get(str(details.get("step")), "{action}")


def reason(code: str, details: Details, *, blocks_permit: bool) -> Reason:
    wording, step = reason_wording(code, details)
    message, action = wording.filled(details)
    action = step.format(action=action)
    return Reason(
        code=code, message=message, action=action, blocks_permit=blocks_permit, details=details
    )


def unmonitored(status: PressStatus, problem: str) -> PressStatus:
    """A status that can no longer be kept current. Bad news still stands."""
    lost = reason("signal_lost", {"cause": problem}, blocks_permit=True)
    others = [other for other in status.reasons if other.code != lost.code]
    stands = status.state in ("unsafe", "out_of_service")
    changes = {
        "state": status.state if stands else "not_monitored",
        "reasons": [*others, lost] if stands else [lost, *others],
        "link": status.link.model_copy(update={"state": "lost", "problem": problem}),
        "permit": False,
    }
    return status.model_copy(update=changes)


def aged(status: PressStatus, now_s: float) -> PressStatus:
    """A status that nobody renews, without a stop test that has run out since."""
    old = status.standing
    if old.test_valid_until is None or now_s <= unix_s(old.test_valid_until):
        return status
    # A margin that is gone is still bad news.
    figures = old if (old.margin_ms or 0) < 0 else Standing()
    test = {
        "stop_test": old.stop_test,
        "tested_at": old.tested_at,
        "test_due": "overdue",
        "test_valid_until": None,
        "test_due_soon": False,
        "test_superseded": True,
    }
    margins = {"margin_mm": figures.margin_mm, "margin_ms": figures.margin_ms}
    return status.model_copy(update={"standing": figures.model_copy(update=test), **margins})
