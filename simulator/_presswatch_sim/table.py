"""The base of every table of the simulator's settings."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

DAY_MS = 86_400_000


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def changed(self, **changes: Any) -> Self:
        """A validated copy. A mapping changes only the keys it names: `brake={"wear": 0.2}`."""
        data = self.model_dump()
        for key, value in changes.items():
            is_table = isinstance(value, Mapping) and isinstance(data.get(key), dict)
            data[key] = {**data[key], **value} if is_table else value
        return self.model_validate(data)
