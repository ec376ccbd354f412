"""The alarms for faults of the machine, other than a long stop."""

from presswatch._core.alarms.code import Code

FAULT_CODES = {
    "motion_while_braked": Code(
        "critical",
        "The crank moved {angle_deg:.0f}° from a standstill with the brake commanded on.",
        "Keep clear of the die, lock the press out, and check the brake, the clutch, their valve "
        "and the brake signal.",
        worst="angle_deg",
    ),
    "no_motion": Code(
        "high",
        "The clutch was engaged for {time_ms:.0f} ms and the encoder showed no motion, so stops "
        "cannot be measured.",
        "Check the encoder, its coupling and its cable, then the drive.",
        ram_what="The ram was told to move for {time_ms:.0f} ms and the scale showed no motion, so"
        " stops cannot be measured.",
        ram_action="Check the scale and its cable, then the pump.",
        source="signal_fault",
        mimicked_by_dead_link=True,
        incident="position",
    ),
    "slow_engagement": Code(
        "warning",
        "The crank took at least {time_ms:.0f} ms to start after the clutch command; the limit is "
        "{limit_ms:.0f} ms.",
        "Check the air supply, the valve and the clutch's lining.",
    ),
    "reversal": Code(
        "high",
        "The crank was driven {angle_deg:.0f}° backwards, so muting and the top stop act at the "
        "wrong places.",
        "Stop production, and check the motor's direction and the encoder's wiring.",
        source="signal_fault",
        incident="position",
    ),
    "position_jump": Code(
        "high",
        "The position jumped by {angle_deg:.0f}° in {time_ms:.0f} ms, which the crank cannot do.",
        "Check the encoder, its coupling and its cable, and that it reads 0° at the top.",
        ram_what="The position jumped by {travel_mm:.0f} mm in {time_ms:.0f} ms, which the ram "
        "cannot do.",
        ram_action="Check the scale and its cable, and that it reads 0 mm at the top.",
        source="signal_fault",
        incident="position",
    ),
    "top_moved": Code(
        "high",
        "The top stop reads {angle_deg:.0f}° earlier than it should, so the encoder may have "
        "slipped and an overrun could go unseen.",
        "Check that the encoder reads 0° at the top, then its coupling and the top-stop cam.",
        source="signal_fault",
        incident="position",
    ),
    "overspeed": Code(
        "high",
        "The press ran at {speed_spm:.0f} strokes/min; the limit is {limit_spm:.0f}. It takes "
        "longer to stop from that speed.",
        "Slow it down, and check the drive's setting.",
        ram_what="The ram closed at {speed_mm_s:.0f} mm/s or more; the limit is {limit_mm_s:.0f} "
        "mm/s. It runs on further from that speed.",
        ram_action="Check the flow control and the counterbalance valve.",
    ),
    "guard_no_stop": Code(
        "critical",
        "The curtain was broken at {angle_deg:.0f}° on the downstroke, and {time_ms:.0f} ms later "
        "there was still no brake command.",
        "Lock the press out, and check the curtain's wiring, its muting and the control.",
        ram_what="The curtain was broken with the ram closing, {position_mm:.0f} mm from the top, "
        "and {time_ms:.0f} ms later there was still no stop command.",
    ),
    "low_air": Code(
        "warning",
        "The air pressure is {air_bar:.1f} bar; the limit is {limit_bar:.1f} bar. The clutch may "
        "slip and the counterbalance weaken.",
        "Check the supply and the regulator, and for leaks.",
    ),
    "valve_fault": Code(
        "critical",
        "Channel {channel:.0f} of the safety valve did not follow its command for {time_ms:.0f} "
        "ms. One more failure could keep the clutch engaged.",
        "Lock the press out, and check the valve and its feedback switches.",
        ram_what="Channel {channel:.0f} of the safety valve did not follow its command for "
        "{time_ms:.0f} ms. One more failure could keep the ram moving.",
        mimicked_by_dead_link=True,
    ),
}
