"""The alarms of a hydraulic press: its own, and its words for those that it shares."""

from presswatch._alarms.code import Code
from presswatch._alarms.doubts import RAM_DOUBTS

RAM_CODES = {
    "overtravel": Code(
        "warning",
        "The ram ran on {travel_mm:.1f} mm after the stop command; the limit is {limit_mm:.1f} mm. "
        "Plan an inspection of the valves, and look for air in the oil.",
    ),
    "ram_drift": Code(
        "critical",
        "The ram sank more than {limit_mm:.1f} mm from a standstill while it was told to stand. "
        "Keep clear of the die, block the ram, and check the holding valve and the piston's seals.",
    ),
    "slow_speed": Code(
        "critical",
        "The ram closed at {speed_mm_s:.1f} mm/s or more where only {limit_mm_s:.1f} mm/s is "
        "allowed. Stop production, and check the flow control and the point where the speed "
        "changes.",
    ),
    "overload": Code(
        "critical",
        "The force reached {force_kn:.1f} kN; the frame is rated for {limit_kn:.1f} kN. Stop "
        "production, check the relief valve, and inspect the frame and its welds.",
    ),
    "force_unread": Code(
        "high",
        "The force signal is not a number, so an overload would go unseen. Check the load cell "
        "and the signal's type.",
    ),
    "scale_range": Code(
        "high",
        "The scale puts the ram at {position_mm:.0f} mm from the top, outside its stroke, so "
        "closing may be taken for opening. Check the scale, and its direction and top_count.",
    ),
}

RAM_MESSAGES = {
    "safety_distance": "The ram was still closing {time_ms:.0f} ms after the stop command, and the "
    "guard's distance permits {limit_ms:.0f} ms. A hand could reach the moving die. Stop "
    "production, and repair the valves or move the guard back.",
    "stop_time": "A stop took {time_ms:.0f} ms; the limit is {limit_ms:.0f} ms. The guard's "
    "distance was still enough. Plan an inspection of the valves.",
    "control_delay": "The stop command came {time_ms:.0f} ms after the curtain was broken, and the "
    "guard's distance assumes {limit_ms:.0f} ms. The longer delay now counts in the distance. "
    "Check the relays and the logic, or correct control_ms.",
    "wear_limit": "A stop from full speed is predicted to take {time_ms:.0f} ms, and the guard's "
    "distance permits {limit_ms:.0f} ms. Check the valves and the oil, and confirm the repair with "
    "a stop test.",
    "step_change": "Stops have suddenly become {time_ms:.0f} ms longer. Check the valves and the "
    "oil, and run a stop test.",
    "no_motion": "The ram was told to move for {time_ms:.0f} ms and the scale showed no motion, so "
    "stops cannot be measured. Check the scale and its cable, then the pump.",
    "position_jump": "The position jumped by {travel_mm:.0f} mm in {time_ms:.0f} ms, which the ram "
    "cannot do. Check the scale and its cable, and that it reads 0 mm at the top.",
    "overspeed": "The ram closed at {speed_mm_s:.0f} mm/s or more; the limit is {limit_mm_s:.0f} "
    "mm/s. It runs on further from that speed. Check the flow control and the counterbalance "
    "valve.",
    "guard_no_stop": "The curtain was broken with the ram closing, {position_mm:.0f} mm from the "
    "top, and {time_ms:.0f} ms later there was still no stop command. Lock the press out, and "
    "check the curtain's wiring, its muting and the control.",
    "valve_fault": "Channel {channel:.0f} of the safety valve did not follow its command for "
    "{time_ms:.0f} ms. One more failure could keep the ram moving. Lock the press out, and check "
    "the valve and its feedback switches.",
}

RAM_CAUSES = {
    **RAM_DOUBTS,
    "maintenance": "the valves or the cylinder have been worked on",
}
