"""Rewrites the table in docs/alarms.md from the code's own rows: python -m docs.alarm_table"""

import re
from pathlib import Path
from typing import get_args

from presswatch._core.alarms.codes import CODES
from presswatch._core.supervision.conditions import TABLE, Condition
from presswatch._model.records import Severity

PAGE = Path(__file__).with_name("alarms.md")
_HEADER = (
    "| Code | Severity | State at best | Permit | What it means | What to do | It ends |\n"
    "|---|---|---|---|---|---|---|\n"
)

# The rows of the table of conditions that an alarm belongs to, where its severity does not say.
_CONDITIONS = {
    "signal_lost": "no_link",
    "falling_behind": "falling_behind",
    "distance_short": "distance_short",
    "trip_distance": "distance_short",
    "margin_lost": "margin_lost",
    "stops_unmeasured": "stops_unmeasured",
    "stop_test_due": "no_valid_test",
}
_BY_SEVERITY = {"critical": "critical_alarm", "high": "high_alarm", "warning": "warning"}
_PERMITS = {
    "given": "Given",
    "by_setting": "Withheld after a failed test, or with `permit.requires_stop_test`",
    "in_test_mode": "Withheld",
    "never": "Withheld, even in test mode",
}
# A critical alarm needs no entry, since only a reset ends it.
_ENDS = {
    "stop_unverified": "After three conclusive stops",
    "signal_lost": "When samples have been back for {delay}",
    "stop_test_due": "When a stop test passes",
    "trip_distance": "After a stroke that is fast enough",
    "distance_short": "When the guard is moved back, or work is recorded and a stop test passes",
    "margin_lost": "When a stop test passes",
    "stops_unmeasured": "After a conclusive stop",
    "no_motion": "When the position moves again",
    "reversal": "After 150° of forward travel",
    "position_jump": "After three strokes",
    "top_moved": "At a top stop whose cam reads as it should",
    "overspeed": "After a second at 3 % below the limit",
    "force_unread": "When the force is a number again",
    "scale_range": "After two strokes within the range",
    "storage_failed": "When records can be stored again",
    "delivery_failed": "When nothing has failed to be delivered for {delay}",
    "claimed_twice": "When only one monitor has the press",
    "falling_behind": "When the monitor has kept up for {delay}",
    "stop_time": "After three stops within the limit",
    "stop_angle": "After three stops within the limit",
    "overtravel": "After three stops within the limit",
    "control_delay": "After three guard stops within the limit",
    "wear_limit": "When the trend recovers, or maintenance is recorded",
    "step_change": "When the trend recovers, maintenance is recorded, or a stop test passes",
    "slow_engagement": "After three starts within the limit",
    "low_air": "When the pressure is `air_deadband_bar` above the limit",
    "database_offline": "When the database has been back for {delay}",
}


def condition_of(code: str) -> Condition:
    row = CODES[code]
    name = _CONDITIONS.get(code) or (
        _BY_SEVERITY[row.severity] if row.source == "check" else row.source
    )
    return next(condition for condition in TABLE if condition.name == name)


def _line(code: str) -> str:
    row, condition = CODES[code], condition_of(code)
    what = re.sub(r"\{.*?\}", "*n*", row.what.replace("{cause}", "(…)"))
    action = (
        f"{row.action} On a hydraulic press: {row.ram_action}" if row.ram_action else row.action
    )
    ends = "When it is reset" if row.latches else _ENDS[code].format(delay=f"{row.off_delay_s:g} s")
    effect = f"`{condition.state}` | {_PERMITS[condition.permit]}"
    return f"| `{code}` | {row.severity} | {effect} | {what} | {action} | {ends} |\n"


def refreshed(page: str) -> str:
    """The page with its table of alarms as the code has it now, the most severe first."""
    codes = sorted(CODES, key=lambda code: (get_args(Severity).index(CODES[code].severity), code))
    before, rest = page.split(_HEADER)
    after = re.sub(r"\A(\|.*\n)*", "", rest)
    return before + _HEADER + "".join(map(_line, codes)) + after


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
