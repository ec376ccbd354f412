"""The alarms that only a hydraulic press has."""

from presswatch._core.alarms.code import Code

RAM_CODES = {
    "overtravel": Code(
        "warning",
        "The ram ran on {travel_mm:.1f} mm after the stop command; the limit is {limit_mm:.1f} mm.",
        "Plan an inspection of the valves, and look for air in the oil.",
        worst="travel_mm",
        incident="stopping",
    ),
    "ram_drift": Code(
        "critical",
        "The ram sank more than {limit_mm:.1f} mm from a standstill while it was told to stand.",
        "Keep clear of the die, block the ram, and check the holding valve and the piston's seals.",
    ),
    "slow_speed": Code(
        "critical",
        "The ram closed at {speed_mm_s:.1f} mm/s or more where only {limit_mm_s:.1f} mm/s is "
        "allowed.",
        "Stop production, and check the flow control and the point where the speed changes.",
        worst="speed_mm_s",
    ),
    "overload": Code(
        "critical",
        "The force reached {force_kn:.1f} kN; the frame is rated for {limit_kn:.1f} kN.",
        "Stop production, check the relief valve, and inspect the frame and its welds.",
        worst="force_kn",
    ),
    "force_unread": Code(
        "high",
        "The force signal is not a number, so an overload would go unseen.",
        "Check the load cell and the signal's type.",
    ),
    "scale_range": Code(
        "high",
        "The scale puts the ram at {position_mm:.0f} mm from the top, outside its stroke, so "
        "closing may be taken for opening.",
        "Check the scale, and its direction and top_count.",
        source="signal_fault",
        incident="position",
    ),
}
