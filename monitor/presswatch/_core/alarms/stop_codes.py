"""The alarms for what a press's stops and strokes show, or fail to show."""

from presswatch._core.alarms.code import Code

_BY_DOUBT = {
    **dict.fromkeys(("stopped_dead", "no_motion", "jumped", "signal_fault"), "position"),
    **dict.fromkeys(("never_stopped", "bounds_straddle_limit"), "stopping"),
    **dict.fromkeys(("samples_missing", "command_unseen", "cut_short"), "signal_lost"),
}

STOP_CODES = {
    "safety_distance": Code(
        "critical",
        "The press was still moving {time_ms:.0f} ms after the brake command, and the guard's "
        "distance permits {limit_ms:.0f} ms. A hand could reach the moving die.",
        "Stop production, and repair the brake or move the guard back.",
        ram_what="The ram was still closing {time_ms:.0f} ms after the stop command, and the "
        "guard's distance permits {limit_ms:.0f} ms. A hand could reach the moving die.",
        ram_action="Stop production, and repair the valves or move the guard back.",
        worst="time_ms",
        incident="stopping",
    ),
    "top_overrun": Code(
        "critical",
        "The crank ran {angle_deg:.1f}° past its top stop point; the limit is {limit_deg:.0f}°.",
        "Stop production, and check the brake, its valve and the top-stop cam.",
        worst="angle_deg",
        incident="stopping",
    ),
    "stop_time": Code(
        "warning",
        "A stop took {time_ms:.0f} ms; the limit is {limit_ms:.0f} ms.",
        "Plan an inspection of the brake and its valve.",
        ram_action="Plan an inspection of the valves.",
        worst="time_ms",
        incident="stopping",
    ),
    "stop_angle": Code(
        "warning",
        "A stop took {angle_deg:.1f}° of crank travel; the limit is {limit_deg:.1f}°.",
        "Plan an inspection of the brake and the counterbalance.",
        worst="angle_deg",
        incident="stopping",
    ),
    "control_delay": Code(
        "warning",
        "The brake command came {time_ms:.0f} ms after the curtain was broken, and the guard's "
        "distance assumes {limit_ms:.0f} ms. The longer delay now counts in the distance.",
        "Check the relays and the logic, or correct control_ms.",
        ram_what="The stop command came {time_ms:.0f} ms after the curtain was broken, and the "
        "guard's distance assumes {limit_ms:.0f} ms. The longer delay now counts in the "
        "distance.",
        worst="time_ms",
    ),
    "stop_unverified": Code(
        "high",
        "A stop could not be shown to be safe: {cause}.",
        "Find the cause, and do not rely on the guard's distance until stops are measured again.",
        mimicked_by_dead_link=True,
        incident="unmeasured",
        incident_by_cause=_BY_DOUBT,
    ),
    "signal_lost": Code(
        "high",
        "The press is not being monitored: {cause}.",
        "Check the PLC and its network.",
        source="link",
        off_delay_s=1,
    ),
    "stop_test_due": Code(
        "high",
        "The guard's distance is no longer verified: {cause}.",
        "Run a stop test.",
        source="evidence",
        incident_by_cause={"slower_stops": "stopping", "not_passed": "stopping"},
    ),
    "wear_limit": Code(
        "warning",
        "A stop at 90° and full speed is predicted to take {time_ms:.0f} ms, and the guard's "
        "distance permits {limit_ms:.0f} ms. Likely cause: {cause}.",
        "Plan the repair now, and confirm it with a stop test.",
        ram_what="A stop from full speed is predicted to take {time_ms:.0f} ms, and the guard's "
        "distance permits {limit_ms:.0f} ms.",
        ram_action="Check the valves and the oil, and confirm the repair with a stop test.",
        worst="time_ms",
        incident="stopping",
    ),
    "step_change": Code(
        "warning",
        "Stops have suddenly become {time_ms:.0f} ms longer. Likely cause: {cause}.",
        "Inspect the press, and run a stop test.",
        ram_what="Stops have suddenly become {time_ms:.0f} ms longer.",
        ram_action="Check the valves and the oil, and run a stop test.",
        incident="stopping",
    ),
    "repeat_stroke": Code(
        "critical",
        "The press made a stroke that was not tripped. The key may be stuck or broken.",
        "Switch the motor off, wait for the flywheel to stop, and lock the press out.",
    ),
    "trip_distance": Code(
        "high",
        "At the speed of its last stroke, the press's two-hand trip needs {required_mm:.0f} mm, "
        "and {installed_mm:.0f} mm is installed.",
        "Check the flywheel's speed and belts, or move the buttons back.",
        source="evidence",
    ),
    "distance_short": Code(
        "high",
        "The press has needed {time_ms:.0f} ms to stop, which takes {required_mm:.0f} mm, and "
        "{installed_mm:.0f} mm is installed.",
        "Move the guard back, or repair the press, record the work and pass a stop test in test "
        "mode.",
        source="evidence",
        incident="stopping",
    ),
    "margin_lost": Code(
        "high",
        "By its recent stops, the press may need {time_ms:.0f} ms at its worst, which takes "
        "{required_mm:.0f} mm, and {installed_mm:.0f} mm is installed.",
        "Inspect the press and record the work, then pass a stop test in test mode.",
        source="evidence",
        incident="stopping",
    ),
    "stops_unmeasured": Code(
        "high",
        "Three stops in a row could not be shown to be safe: {cause}.",
        "Mend the cause, then make a stop from full speed in test mode.",
        source="evidence",
        incident="unmeasured",
        incident_by_cause=_BY_DOUBT,
    ),
}
