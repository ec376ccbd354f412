"""The PLC's holding registers. Values of 32 bits go high word first."""

import struct

from _presswatch_sim.encoder import coded
from _presswatch_sim.scans import Image, Stretch
from _presswatch_sim.settings import EncoderSettings

TEST_STOP_ADDRESS = 20
# For an outside controller, as registers and as bits.
VALVE_ADDRESS = 30
INPUTS_ADDRESS = 40
BUFFER_ADDRESS = 100

# position, bits, clock, brake_clock, heartbeat, a spare word, position in full, degrees,
# air in hundredths of a bar, mode, die
_LAYOUT = struct.Struct(">HHIIH2xIfHHH")
REGISTER_COUNT = _LAYOUT.size // 2
_WORDS = struct.Struct(f">{REGISTER_COUNT}H")


def bits(scan: Image | Stretch) -> tuple[bool, ...]:
    return scan.brake, scan.guard_clear, scan.top_stop, *scan.extras[:3]


def flags(scan: Image | Stretch) -> int:
    return sum(bit << place for place, bit in enumerate(bits(scan)))


def holding_registers(image: Image, encoder: EncoderSettings) -> tuple[int, ...]:
    position = coded(encoder, image.counts)
    return _WORDS.unpack(
        _LAYOUT.pack(
            position & 0xFFFF,
            flags(image),
            image.clock_ms,
            image.brake_clock_ms,
            image.scan & 0xFFFF,
            position,
            image.counts % encoder.counts_per_rev * (360 / encoder.counts_per_rev),
            round(image.extras.air_bar * 100),
            image.extras.mode,
            image.extras.die,
        )
    )
