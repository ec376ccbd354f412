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
    "bounds_straddle_limit": "it may have been past a limit, given the doubt in measuring it",
}

RAM_DOUBTS = {
    "command_unseen": "its stop command came while there were no samples",
    "stopped_dead": "the count stopped dead with no slowing, as a frozen scale's does",
    "no_motion": "the scale showed no motion although the ram was told to move",
    "never_stopped": "the ram did not come to rest",
    "cut_short": "the samples ended before the ram stood still",
}
