"""The alarms for troubles of the monitor itself. Each is raised on every press that it bears on."""

from presswatch._core.alarms.code import Code

MONITOR_CODES = {
    "storage_failed": Code(
        "high",
        "Storage has failed, so stops are not being recorded: {cause}. Alarms still go out.",
        "Free some space or repair the disk, and do not restart the monitor before that.",
        plant_wide=True,
    ),
    "database_offline": Code(
        "warning",
        "The shared database is out of reach: {cause}. This monitor keeps its records, and will "
        "catch up.",
        "Check the database and its network.",
        off_delay_s=2,
        plant_wide=True,
    ),
    "delivery_failed": Code(
        "high",
        "Alarms or records are not being delivered. {cause}",
        "Until that is mended, watch the dashboard. What waits is sent afterwards.",
        off_delay_s=2,
        plant_wide=True,
    ),
    "claimed_twice": Code(
        "high",
        "The monitor {cause} watches this press too, so its records are doubled and a command may "
        "reach either.",
        "Remove the press from one configuration.",
    ),
    "falling_behind": Code(
        "high",
        "The monitor is not keeping up, and stops may go unmeasured.",
        "Give it fewer presses or a faster computer, or enlarge the PLC's buffer.",
        off_delay_s=5,
        plant_wide=True,
    ),
}
