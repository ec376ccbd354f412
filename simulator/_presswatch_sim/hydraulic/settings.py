"""What can be set on a hydraulic press. The defaults are a healthy 343 kN press at 200 mm/s."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from _presswatch_sim.moves import JoltTiming
from _presswatch_sim.noise import NoiseShape
from _presswatch_sim.table import DAY_MS, Table


class CylinderSettings(Table):
    """The cylinder. `dead_litres` is each side's pipes; `damping` a share of critical."""

    bore_mm: float = Field(default=160, ge=40, le=2000)
    rod_mm: float = Field(default=110, ge=10, le=1900)
    mass_kg: float = Field(default=1500, ge=50, le=1e6)
    supply_bar: float = Field(default=160, ge=20, le=700)
    bulk_modulus_mpa: float = Field(default=1200, ge=50, le=2500)
    dead_litres: float = Field(default=2, ge=0.5, le=1000)
    friction_kn: float = Field(default=2, ge=0, le=1000)
    damping: float = Field(default=0.15, ge=0.02, le=2)
    leak_mm_s: float = Field(default=0, ge=0, le=100)


class ValveSettings(Table):
    """The valve. `close_ms` is the spool's full travel, and `shape` its opening's law."""

    delay_ms: float = Field(default=40, ge=0, le=10_000)
    delay_scatter_ms: float = Field(default=0.5, ge=0, le=1000)
    close_ms: float = Field(default=50, ge=5, le=10_000)
    shape: Literal["linear", "notched", "round"] = "linear"
    stuck_open: float = Field(default=0, ge=0, le=1)


class WorkSettings(Table):
    """The cycle: fast to `slow_from_mm`, slowly up to `force_kn`, and back up.

    A blank that `breaks_at_kn` lets the ram jump, and the ram turns back `through_mm` further on.
    """

    slow_from_mm: float = Field(default=240, gt=0, le=10_000)
    slow_mm_s: float = Field(default=8, ge=0.1, le=2000)
    contact_mm: float = Field(default=258, gt=0, le=10_000)
    stiffness_kn_mm: float = Field(default=100, ge=0.1, le=2000)
    force_kn: float = Field(default=200, gt=0, le=1e6)
    load_cell_broken: bool = False
    breaks_at_kn: float | None = Field(default=None, gt=0, le=1e6)
    through_mm: float = Field(default=3, ge=0, le=1000)

    @property
    def break_mm(self) -> float:
        return self.contact_mm + (self.breaks_at_kn or math.inf) / self.stiffness_kn_mm


class ScaleSettings(Table):
    mm_per_count: float = Field(default=0.01, ge=0.0001, le=10)
    top_count: int = Field(default=1000, ge=0, lt=2**31)
    reversed: bool = False
    flicker_counts: float = Field(default=0.2, ge=0, le=10)
    noise_counts: float = Field(default=0, ge=0, le=10_000)
    noise_shape: NoiseShape = "even"
    frozen: bool = False
    shift_mm: float = Field(default=0, ge=-10_000, le=10_000)


class PlcSettings(Table):
    scan_ms: float = Field(default=1, ge=0.1, le=50)
    control_ms: float = Field(default=10, ge=0, le=10_000)
    curtain_ignored: bool = False
    curtain_off: bool = False
    stroke_mode: Literal["single", "inch"] = "single"
    buffer_samples: Literal[32, 64, 128, 256, 512, 1024, 2048, 4096, 8192] = 256


class OperatorSettings(Table):
    """The operator. A `trip_every` of 0 means never; `setting_mode` closes slowly."""

    automatic: bool = True
    dwell_ms: float = Field(default=1000, ge=0, le=DAY_MS)
    trip_every: int = Field(default=0, ge=0)
    trip_from_mm: float = Field(default=80, ge=0, le=10_000)
    trip_to_mm: float = Field(default=160, ge=0, le=10_000)
    hand_ms: float = Field(default=900, gt=0, le=DAY_MS)
    emergency: bool = False
    reverse: bool = False
    mode: int = Field(default=0, ge=0, lt=2**16)
    setting_mode: int = Field(default=2, ge=0, lt=2**16)
    die: int = Field(default=0, ge=0, lt=2**16)


class SetterSettings(Table):
    """A die change. Unless it is given, the die is the next in number."""

    micro_inch_mode: int = Field(default=3, ge=0, lt=2**16)
    micro_inch_mm_s: float = Field(default=1, ge=0.1, le=2000)
    jabs: int = Field(default=4, ge=0, le=1000)
    pause_ms: float = Field(default=800, ge=10, le=DAY_MS)
    die: int | None = Field(default=None, ge=0, lt=2**16)


class JoltSettings(JoltTiming):
    size_mm: float = Field(default=0, ge=-10, le=10)


class HydraulicSettings(Table):
    id: str = Field(default="h1", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)
    kind: Literal["hydraulic"] = "hydraulic"
    port: int = Field(default=5020, ge=0, le=65535)
    unit: int = Field(default=1, ge=1, le=247)
    speed_mm_s: float = Field(default=200, ge=1, le=2000)
    stroke_mm: float = Field(default=500, ge=20, le=5000)
    step_ms: float = Field(default=0.25, ge=0.005, le=0.5)
    give_up_ms: float = Field(default=30_000, gt=0, le=DAY_MS)
    cylinder: CylinderSettings = CylinderSettings()
    valve: ValveSettings = ValveSettings()
    work: WorkSettings = WorkSettings()
    scale: ScaleSettings = ScaleSettings()
    plc: PlcSettings = PlcSettings()
    operator: OperatorSettings = OperatorSettings()
    setter: SetterSettings = SetterSettings()
    jolt: JoltSettings = JoltSettings()

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.cylinder.rod_mm > 0.95 * self.cylinder.bore_mm:
            raise ValueError("cylinder.rod_mm should be at most 95 % of bore_mm")
        if self.work.contact_mm >= self.stroke_mm:
            raise ValueError("work.contact_mm should be less than stroke_mm")
        if self.operator.trip_from_mm > self.operator.trip_to_mm:
            raise ValueError("operator.trip_from_mm should not be greater than trip_to_mm")
        cylinder = self.cylinder
        lift_n = 0.0785 * cylinder.supply_bar * (cylinder.bore_mm**2 - cylinder.rod_mm**2)
        if lift_n < 1.2 * (9.81 * cylinder.mass_kg + 1000 * cylinder.friction_kn):
            raise ValueError("cylinder.supply_bar cannot lift this mass_kg against its friction_kn")
        return self
