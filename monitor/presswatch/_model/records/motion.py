"""What a live dial shows."""

from presswatch._model.records.base import Record


class Motion(Record):
    """The last moments of the crank, for a dial, or of the ram."""

    ago_ms: list[float]
    angle_deg: list[float]
    brake: bool | None
    position_mm: list[float] = []
    force_kn: float | None = None
