"""The alarms that cannot come until a limit is set."""

from presswatch._model.settings.press import Press

_Needs = dict[str, dict[str, object]]


def unset_limit(code: str, press: Press) -> str | None:
    """The keys that this alarm needs, if the press has none of them."""
    limits = press.limits
    crank: _Needs = {
        "low_air": {"limits.air_bar": limits.air_bar},
        "stop_time": {"limits.stop_time_ms": limits.stop_time_ms, "brake": press.brake},
        "stop_angle": {"limits.stop_angle_deg": limits.stop_angle_deg, "brake": press.brake},
    }
    ram: _Needs = {
        "stop_time": {"limits.stop_time_ms": limits.stop_time_ms},
        "overtravel": {"limits.overtravel_mm": limits.overtravel_mm},
        "overload": {"rated_force_kn": press.rated_force_kn},
        "force_unread": {"rated_force_kn": press.rated_force_kn},
        "slow_speed": {
            "limits.slow_from_mm": limits.slow_from_mm,
            "limits.slow_modes": limits.slow_modes,
        },
    }
    keys = (ram if press.ram_scale else crank).get(code, {})
    return " or ".join(keys) if keys and not any(keys.values()) else None
