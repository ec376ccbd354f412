"""Where a press's signals come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from presswatch._model.settings.base import File, Milliseconds, Table, split_url
from presswatch._model.settings.position_code import PositionCode
from presswatch._model.settings.protocols import BY_SCHEME, SOURCE_KEYS, Protocol, protocol_of
from presswatch._model.settings.secrets import Secret
from presswatch._model.settings.signal import Place, Signal
from presswatch._util.translation import Phrase

FLAGS = ("brake", "guard_clear", "top_stop", "emergency", "valve_1", "valve_2")
"""In the order of their bits in the sample buffer."""
NUMBERS = ("air_bar", "force_kn", "mode", "die")
CLOCKS = ("clock", "brake_clock")
CARRIED_BY_BUFFER = ("position", "brake", *CLOCKS)
SERIAL = "modbus-rtu://"

_SERIAL_KEYS = {"baud", "parity", "stop_bits"}
_LAST_SERIAL_UNIT = 247
_LEAST_BUFFER_WORDS = 6 + 2 * 32


def foreign_source_keys(url: str) -> set[str]:
    """The keys that are for another protocol than this URL's."""
    foreign = set(SOURCE_KEYS - protocol_of(url).source_keys)
    return foreign if url.startswith("modbus-rtu") else foreign | _SERIAL_KEYS


class Signals(Table):
    position: Signal | None = None
    brake: Signal | None = None
    guard_clear: Signal | None = None
    top_stop: Signal | None = None
    emergency: Signal | None = None
    valve_1: Signal | None = None
    valve_2: Signal | None = None
    air_bar: Signal | None = None
    force_kn: Signal | None = None
    mode: Signal | None = None
    die: Signal | None = None
    clock: Signal | None = None
    brake_clock: Signal | None = None
    heartbeat: Signal | None = None

    def named(self) -> dict[str, Signal]:
        return {name: signal for name, signal in self if signal is not None}

    @model_validator(mode="after")
    def _make_sense(self) -> Self:
        for name, signal in self.named().items():
            is_flag = signal.invert or signal.bit is not None or signal.is_bit
            if is_flag and name not in (*FLAGS, "heartbeat", "mode"):
                raise ValueError(f"{name} is a number, so it cannot be a bit or be inverted")
            if signal.scale != 1 and name not in ("air_bar", "force_kn"):
                raise ValueError(f"{name} takes no scale; only air_bar and force_kn do")
            if name in CLOCKS and signal.type == "float32":
                raise ValueError(f"{name} must be an integer: a float32 loses the milliseconds")
            if name in CLOCKS and signal.bits == 8:
                raise ValueError(f"{name} must be a word or a double word: a byte wraps too soon")
        if self.brake_clock and not self.clock:
            raise ValueError("brake_clock is a reading of the PLC's clock, so add clock too")
        return self


class Buffer(Place):
    flags: list[Literal["guard_clear", "top_stop", "emergency", "valve_1", "valve_2"]] = []
    """Those that the PLC fills in, besides the brake."""

    @property
    def elements(self) -> int:
        """The fewest, since only the PLC knows the size of its ring."""
        return _LEAST_BUFFER_WORDS

    @model_validator(mode="after")
    def _in_words(self) -> Self:
        if self.address and self.extent.width != 16:
            raise ValueError(Phrase('the buffer is words, so give its first, as in "DB10.DBW0"'))
        if self.is_bit:
            raise ValueError("the buffer is words, so use holding, input, node or an array's tag")
        return self


class Source(Table):
    url: str
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    max_registers: Annotated[int, Field(ge=2, le=125)] | None = None
    write_multiple: bool | None = None
    rack: Annotated[int, Field(ge=0, le=7)] | None = None
    slot: Annotated[int, Field(ge=0, le=31)] | None = None
    poll_ms: Annotated[float, Field(ge=1, le=500)] = 10
    scan_ms: Milliseconds = 2
    input_delay_ms: Annotated[float, Field(ge=0, le=400)] | None = None
    reply_ms: Annotated[float, Field(ge=10, le=10_000)] = 500
    lost_ms: Annotated[float, Field(ge=100, le=60_000)] = 1500
    baud: Annotated[int, Field(ge=1200, le=4_000_000)] = 19200
    parity: Literal["even", "odd", "none"] = "even"
    stop_bits: Literal[1, 2] = 1
    mode: Literal["auto", "subscribe", "poll"] = "auto"
    username: str | None = None
    password: Secret | None = None
    cert_file: File | None = None
    key_file: File | None = None
    server_cert_file: File | None = None
    signals: Signals = Signals()
    buffer: Buffer | None = None

    _position_code: PositionCode | None = None

    @property
    def position_code(self) -> PositionCode | None:
        """That of the press's encoder or scale. Samples keep it, but a step's size needs it."""
        return self._position_code

    def expect_code(self, code: PositionCode | None) -> None:
        self._position_code = code

    @property
    def protocol(self) -> Protocol:
        return protocol_of(self.url)

    @property
    def places(self) -> dict[str, Place]:
        """All that is read, by its key in this table."""
        places: dict[str, Place] = {f"signals.{k}": v for k, v in self.signals.named().items()}
        return places | ({"buffer": self.buffer} if self.buffer else {})

    @property
    def is_rtu(self) -> bool:
        """Whether the frames go onto a serial line as they are, directly or through a socket."""
        return self.url.startswith("modbus-rtu")

    @property
    def proves_liveness(self) -> bool:
        """Whether a value keeps changing. Otherwise a frozen PLC looks like a press at rest."""
        return bool(self.signals.clock or self.signals.heartbeat or self.buffer)

    @field_validator("url")
    @classmethod
    def _known_url(cls, url: str) -> str:
        if url.startswith(SERIAL) and url != SERIAL:
            return url
        parts = split_url(url, tuple(BY_SCHEME))
        if not url.startswith(parts.scheme):
            raise ValueError(f"should start with {parts.scheme}://, in lower case")
        if parts.username or parts.password:
            raise ValueError("takes no login; username and password have keys of their own")
        if not protocol_of(url).takes_path and (parts.path.strip("/") or parts.query):
            raise ValueError(
                Phrase("takes only a host and a port; a unit, rack or slot has its own key")
            )
        return url

    @model_validator(mode="after")
    def _suits_the_protocol(self) -> Self:
        if wrong := sorted(foreign_source_keys(self.url) & self.model_fields_set):
            raise ValueError(f"{wrong[0]} does not apply to this url's protocol; remove it")
        if self.is_rtu and not 1 <= self.unit <= _LAST_SERIAL_UNIT:
            raise ValueError(
                f"unit must be from 1 to {_LAST_SERIAL_UNIT} on a serial line, where 0 is a "
                "broadcast to every device; use the PLC's own address"
            )
        for key, place in self.places.items():
            if place.protocol is not self.protocol:
                raise ValueError(
                    f"{key}: is a place for {place.protocol.name}, but the url is for "
                    f"{self.protocol.name}; write it as in {{ {self.protocol.example} }}"
                )
        files = [self.cert_file, self.key_file, self.server_cert_file]
        if any(files) and not all(files):
            raise ValueError("cert_file, key_file and server_cert_file go together")
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        named = self.signals.named()
        if self.buffer:
            if twice := sorted(named.keys() & {*CARRIED_BY_BUFFER, *self.buffer.flags}):
                raise ValueError(f"signals.{twice[0]}: the buffer carries this; remove it")
        elif missing := sorted({"position", "brake"} - named.keys()):
            raise ValueError(f"signals.{missing[0]}: missing; add this key")
        if self.lost_ms < 2 * self.poll_ms:
            raise ValueError("lost_ms must be at least twice poll_ms")
        return self
