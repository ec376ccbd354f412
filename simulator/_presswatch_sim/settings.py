"""What can be set in the simulator. The defaults are a healthy 60 strokes/min press."""

from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import Field, WrapValidator, model_validator

from _presswatch_sim.hydraulic.settings import HydraulicSettings
from _presswatch_sim.moves import JoltTiming
from _presswatch_sim.noise import NoiseShape
from _presswatch_sim.table import DAY_MS, Table

RiseShape = Literal["linear", "exponential", "smoothstep"]
Channel = Literal["sound", "stuck_on", "stuck_off"]
StrokeMode = Literal["single", "continuous", "inch"]
STROKE_MODES: tuple[StrokeMode, ...] = get_args(StrokeMode)


class BrakeSettings(Table):
    """A spring-applied brake. Torques and inertia are those at the brake shaft."""

    delay_ms: float = Field(default=30, ge=0, le=10_000)
    delay_scatter_ms: float = Field(default=0.5, ge=0, le=1000)
    rise_ms: float = Field(default=40, ge=0, le=10_000)
    rise_shape: RiseShape = "linear"
    torque_nm: float = Field(default=2500, gt=0, le=1e7)
    inertia_kgm2: float = Field(default=8, ge=0.001, le=1e6)
    gear_ratio: float = Field(default=5, ge=0.1, le=1000)
    drag_nm: float = Field(default=15, ge=0, le=1e6)
    friction_slope: float = Field(default=0, gt=-1, le=2)
    stribeck_gain: float = Field(default=0, gt=-1, le=2)
    stribeck_speed_fraction: float = Field(default=0.1, ge=0.02, le=1)
    wear: float = Field(default=0, ge=0, le=1)
    wear_per_stop: float = Field(default=0, ge=0, le=1)
    failure: Literal["none", "no_torque", "stuck_valve"] = "none"
    rock_back_deg: float = Field(default=0.1, ge=0, le=10)
    rock_back_ms: float = Field(default=40, ge=1, le=10_000)
    heat_capacity_j_k: float | None = Field(default=None, ge=10, le=1e9)
    cooling_s: float = Field(default=600, ge=0.1, le=1e9)
    fade_from_k: float = Field(default=100, ge=0, le=2000)
    fade_per_k: float = Field(default=0.002, ge=0, le=1)
    rested_loss: float = Field(default=0, ge=0, le=1)
    rested_delay_ms: float = Field(default=0, ge=0, le=10_000)
    rested_s: float = Field(default=7200, ge=0.1, le=1e9)
    rested_stops: float = Field(default=5, ge=0.1, le=1e6)
    judder: float = Field(default=0, ge=0, le=1)
    judder_hz: float = Field(default=20, ge=1, le=60)
    slip_deg: float = Field(default=0, ge=0, le=180)
    slip_after_ms: float = Field(default=30, ge=0, le=10_000)
    slip_ms: float = Field(default=100, ge=1, le=10_000)
    slip_steps: int = Field(default=1, ge=1, le=100)


class JoltSettings(JoltTiming):
    size_deg: float = Field(default=0, ge=-10, le=10)


class ClutchSettings(Table):
    delay_ms: float = Field(default=40, ge=0, le=10_000)
    rise_ms: float = Field(default=40, ge=0, le=10_000)
    torque_nm: float = Field(default=4000, gt=0, le=1e7)
    engaging_points: int = Field(default=4, ge=1, le=100)


class FlywheelSettings(Table):
    """The flywheel, at the brake shaft. With no inertia given, its speed is constant."""

    inertia_kgm2: float | None = Field(default=None, ge=1, le=1e7)
    motor_nm: float = Field(default=300, ge=0, le=1e7)
    motor_slip: float = Field(default=0.05, ge=0.005, le=1)


class FormingSettings(Table):
    """The work: a force that rises evenly over the downstroke's last `depth_mm`."""

    force_kn: float = Field(default=0, ge=0, le=1e6)
    depth_mm: float = Field(default=5, ge=0.1, le=5000)


class SlideSettings(Table):
    mass_kg: float = Field(default=300, ge=0, le=1e6)
    die_kg: float = Field(default=100, ge=0, le=1e6)
    counterbalance_kg: float = Field(default=400, ge=0, le=1e6)


class AirSettings(Table):
    pressure_bar: float = Field(default=5.5, ge=0, le=20)
    nominal_bar: float = Field(default=5.5, ge=1, le=20)

    @property
    def ratio(self) -> float:
        return self.pressure_bar / self.nominal_bar


class EncoderSettings(Table):
    counts_per_rev: int = Field(default=4096, ge=4, le=2**24)
    kind: Literal["absolute", "counter", "degrees"] = "absolute"
    counter_bits: Literal[16, 32] = 16
    top_count: int = Field(default=0, ge=0, lt=2**32)
    reversed: bool = False
    flicker_counts: float = Field(default=0.2, ge=0, le=10)
    noise_counts: float = Field(default=0, ge=0, le=10_000)
    noise_shape: NoiseShape = "even"
    drive_hz: float | None = Field(default=None, ge=1, le=1000)
    drive_damping: float = Field(default=0.1, ge=0.005, le=0.95)
    backlash_deg: float = Field(default=0, ge=0, le=30)
    eccentricity_deg: float = Field(default=0, ge=0, le=30)
    eccentric_at_deg: float = Field(default=90, ge=0, lt=360)
    code: Literal["binary", "gray", "gray_excess", "bcd"] = "binary"

    @model_validator(mode="after")
    def _code_fits(self) -> Self:
        if self.code != "binary" and self.kind != "absolute":
            raise ValueError('a code needs kind = "absolute"')
        if self.code == "bcd" and self.counts_per_rev > 10_000:
            raise ValueError("a word of BCD holds a counts_per_rev of at most 10000")
        return self


class PlcSettings(Table):
    scan_ms: float = Field(default=1, ge=0.01, le=1000)
    clock_start_ms: int = Field(default=0, ge=0, lt=2**32)
    control_ms: float = Field(default=10, ge=0, le=10_000)
    top_stop_deg: float = Field(default=0, ge=0, lt=360)
    cam_deg: float | None = Field(default=None, ge=0, lt=360)
    muting: bool = True
    curtain_off: bool = False
    stroke_mode: StrokeMode = "single"
    outside: bool = False
    watchdog_ms: float = Field(default=250, ge=1, le=60_000)
    hardwired_brake: bool = False
    valve_feedback_ms: float = Field(default=0, ge=0, le=10_000)
    buffer_samples: Literal[32, 64, 128, 256, 512, 1024, 2048, 4096, 8192] = 256
    buffer_start: int = Field(default=0, ge=0, lt=2**32)
    test_stop_deg: float = Field(default=90, ge=0, le=359.9)
    test_stops: int = Field(default=0, ge=0, lt=2**16)


class OperatorSettings(Table):
    """The operator. Each start counts as a stroke, and an `_every` of 0 means never."""

    automatic: bool = True
    dwell_ms: float = Field(default=1000, ge=0, le=DAY_MS)
    dwell_scatter_ms: float = Field(default=50, ge=0, le=DAY_MS)
    run_up_ms: float = Field(default=0, ge=0, le=DAY_MS)
    trip_every: int = Field(default=0, ge=0)
    trip_from_deg: float = Field(default=70, ge=0, lt=360)
    trip_to_deg: float = Field(default=110, ge=0, lt=360)
    reach_every: int = Field(default=0, ge=0)
    hand_ms: float = Field(default=500, gt=0, le=DAY_MS)
    inch_every: int = Field(default=0, ge=0)
    inch_ms: float = Field(default=70, gt=0, le=DAY_MS)
    restart_every: int = Field(default=0, ge=0)
    restart_after_ms: float = Field(default=60, gt=0, le=DAY_MS)
    emergency: bool = False
    reverse: bool = False
    micro_inch_spm: float = Field(default=0, ge=-60, le=60)
    mode: int = Field(default=0, ge=0, lt=2**16)
    die: int = Field(default=0, ge=0, lt=2**16)

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.trip_from_deg > self.trip_to_deg:
            raise ValueError("trip_from_deg should not be greater than trip_to_deg")
        return self


class SetterSettings(Table):
    """A die change. Unless they are given, the die is the next in number and as heavy."""

    mode: int = Field(default=2, ge=0, lt=2**16)
    micro_inch_mode: int = Field(default=3, ge=0, lt=2**16)
    micro_inch_spm: float = Field(default=1, ge=0, le=60)
    slow_from_spm: float = Field(default=1, ge=1, le=2000)
    slow_to_spm: float = Field(default=4, ge=1, le=2000)
    jabs: int = Field(default=4, ge=0, le=1000)
    pause_ms: float = Field(default=800, ge=10, le=DAY_MS)
    die: int | None = Field(default=None, ge=0, lt=2**16)
    die_kg: float | None = Field(default=None, ge=0, le=1e6)

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.slow_from_spm > self.slow_to_spm:
            raise ValueError("slow_from_spm should not be greater than slow_to_spm")
        return self


class FaultSettings(Table):
    """The faults that are not just a bad value of another setting."""

    creep_deg_s: float = Field(default=0, ge=-360, le=360)
    repeat_stroke: bool = False
    key_stuck: bool = False
    after_ms: float = Field(default=400, ge=1, le=DAY_MS)
    coupling_slip: float = Field(default=0, ge=0, le=1)
    coupling_step_deg: float = Field(default=0, ge=0, le=180)
    encoder_dead: bool = False
    encoder_shift_deg: float = Field(default=0, ge=-360, le=360)
    backwards: bool = False
    curtain_ignored: bool = False
    valve_1: Channel = "sound"
    valve_2: Channel = "sound"


class RemoteSettings(Table):
    """A PLC that is the server. No address has a default, since the simulator writes there."""

    url: str = Field(max_length=500)
    inputs: int | str
    outputs: int | str
    unit: int = Field(default=1, ge=0, le=255)
    period_ms: float = Field(default=5, ge=1, le=1000)
    baud: int = Field(default=19200, ge=1200, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"

    @property
    def scheme(self) -> str:
        return self.url.partition("://")[0]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self._names_a_place():
            raise ValueError(
                "url should be modbus-tcp://HOST:PORT, modbus-rtu-tcp://HOST:PORT, "
                "modbus-rtu://DEVICE or opc.tcp://HOST:PORT, with no user or password"
            )
        inputs, outputs = self.inputs, self.outputs
        if self.scheme == "opc.tcp":
            if inputs == outputs or not all("=" in str(node) for node in (inputs, outputs)):
                raise ValueError('inputs and outputs should be two node ids, like "ns=2;s=Inputs"')
        elif not (isinstance(inputs, int) and isinstance(outputs, int)):
            raise ValueError("inputs and outputs should be register addresses, without quotes")
        elif not (0 <= inputs <= 65531 and 0 <= outputs <= 65534) or -2 < outputs - inputs < 5:
            raise ValueError("inputs takes 5 registers and outputs 2, apart and within 0 to 65535")
        return self

    def _names_a_place(self) -> bool:
        if self.scheme == "modbus-rtu":
            device = self.url.partition("://")[2]
            return bool(device) and "://" not in device
        try:
            parts = urlsplit(self.url)
            complete = bool(parts.hostname and parts.port) and "@" not in parts.netloc
        except ValueError:
            return False
        return complete and self.scheme in ("modbus-tcp", "modbus-rtu-tcp", "opc.tcp")


class PressSettings(Table):
    id: str = Field(default="p1", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)
    kind: Literal["clutch-brake", "key-clutch"] = "clutch-brake"
    port: int = Field(default=5020, ge=0, le=65535)
    unit: int = Field(default=1, ge=1, le=247)
    strokes_per_minute: float = Field(default=60, ge=1, le=2000)
    stroke_mm: float = Field(default=120, gt=0, le=5000)
    rod_length_mm: float = Field(default=600, gt=0, le=50_000)
    step_ms: float = Field(default=2, ge=0.01, le=5)
    give_up_ms: float = Field(default=30_000, gt=0, le=DAY_MS)
    brake: BrakeSettings = BrakeSettings()
    clutch: ClutchSettings = ClutchSettings()
    flywheel: FlywheelSettings = FlywheelSettings()
    forming: FormingSettings = FormingSettings()
    slide: SlideSettings = SlideSettings()
    air: AirSettings = AirSettings()
    encoder: EncoderSettings = EncoderSettings()
    plc: PlcSettings = PlcSettings()
    operator: OperatorSettings = OperatorSettings()
    setter: SetterSettings = SetterSettings()
    jolt: JoltSettings = JoltSettings()
    faults: FaultSettings = FaultSettings()
    remote: RemoteSettings | None = None

    @model_validator(mode="after")
    def _crank_can_turn(self) -> Self:
        if self.rod_length_mm <= self.stroke_mm / 2:
            raise ValueError("rod_length_mm should be longer than the crank, half of stroke_mm")
        return self

    @model_validator(mode="after")
    def _one_controller(self) -> Self:
        if self.remote and not self.plc.outside:
            raise ValueError("remote needs plc.outside = true")
        if self.plc.outside and self.kind == "key-clutch":
            raise ValueError("a key clutch has no valve to control; remove plc.outside")
        return self


def _of_its_kind(value: Any, _union: object) -> PressSettings | HydraulicSettings:
    """Validates a press as its own kind, so that a mistake is reported only once."""
    kind = value.get("kind") if isinstance(value, dict) else getattr(value, "kind", None)
    return (HydraulicSettings if kind == "hydraulic" else PressSettings).model_validate(value)


AnyPress = Annotated[PressSettings | HydraulicSettings, WrapValidator(_of_its_kind)]


class PlantSettings(Table):
    seed: int = Field(default=1, ge=0)
    host: str = Field(default="127.0.0.1", min_length=1)
    rtu_port: int | None = Field(default=None, ge=0, le=65535)
    opcua_port: int | None = Field(default=None, ge=0, le=65535)
    serial: str | None = Field(default=None, min_length=1)
    baud: int = Field(default=19200, ge=1200, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    press: list[AnyPress] = Field(default=[PressSettings()], min_length=1)

    @model_validator(mode="after")
    def _distinct_presses(self) -> Self:
        ids: set[str] = set()
        owners: dict[tuple[int, int], str] = {}
        for press in self.press:
            if press.id in ids:
                raise ValueError(f"two presses have the id {press.id}; give each its own")
            ids.add(press.id)
            owner = owners.setdefault((press.port, press.unit), press.id)
            if press.port and owner != press.id:
                raise ValueError(
                    f"presses {owner} and {press.id} are both unit {press.unit} on port "
                    f"{press.port}; give one another port or unit"
                )
        return self
