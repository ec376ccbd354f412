"""Why a stop is inconclusive, in words that follow "A stop could not be shown to be safe"."""

DOUBTS = {
    "samples_missing": "samples were missing during it",
    "command_unseen": "its brake command came while there were no samples",
    "stopped_dead": "the count stopped dead with no slowing, as a frozen encoder's does",
    "no_motion": "the encoder showed no motion although the clutch was engaged",
    "restarted": "the press was restarted before it stood still",
    "never_stopped": "the crank did not come to rest",
    "cut_short": "the samples ended before the crank stood still",
    "jumped": "the position jumped during it",
    "signal_fault": "it was made while the position signal had a fault",
    "command_late": "the press slows too soon after the brake signal, so that signal is late. "
    "Read it closer to the valve, or set input_delay_ms",
    "too_fast": "it began at a speed that this press cannot have. Check the units of time and"
    " position, and the full speed in the settings",
    "too_slow": "it took too long for so low a speed. Check the units of time and position, "
    "and then the brake",
    "dead_centre": "it began or ended near a dead centre, where a sensor on the ram cannot tell "
    "that the crank stands",
    "bounds_straddle_limit": "it may have been past a limit, given the doubt in measuring it",
}

RAM_DOUBTS = {
    "command_unseen": "its stop command came while there were no samples",
    "stopped_dead": "the count stopped dead with no slowing, as a frozen scale's does",
    "no_motion": "the scale showed no motion although the ram was told to move",
    "never_stopped": "the ram did not come to rest",
    "cut_short": "the samples ended before the ram stood still",
    "command_late": "the ram slows too soon after the stop signal, so that signal is late. Read "
    "it closer to the valve, or set input_delay_ms; if the ram changes to its "
    "slow speed there, set slow_from_mm",
}
