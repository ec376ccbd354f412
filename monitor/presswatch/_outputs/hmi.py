"""The figures that an HMI is given, over Modbus and OPC UA alike."""

from presswatch._model.records import PressStatus, State

_STATES: tuple[State, ...] = (
    "not_monitored",
    "ok",
    "warning",
    "not_verified",
    "unsafe",
    "out_of_service",
)
"""By their numbers. A register that was never filled in must not read as "ok"."""


def figures(status: PressStatus, beat: int) -> dict[str, float | None]:
    """In the order of their registers. None is unknown."""
    live = status.link.state == "up"
    stop = status.last_stop
    return {
        "State": _STATES.index(status.state),
        "Heartbeat": beat % 32_768,
        "Permit": status.permit,
        "ActiveAlarms": len(status.alarms),
        "MarginMm": status.margin_mm if live else None,
        "MarginMs": status.margin_ms if live else None,
        "LastStopMs": stop.stop_time_ms if stop else None,
        "LastStopDeg": stop.stop_angle_deg if stop else None,
        "PermittedMs": status.permitted_time_ms,
    }
