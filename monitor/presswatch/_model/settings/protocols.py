"""What each protocol takes in the settings: its URLs, its places and its own keys."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Protocol:
    name: str
    schemes: tuple[str, ...]
    place_keys: tuple[str, ...]
    """The keys that say where a value is. A place has exactly one."""
    example: str
    source_keys: frozenset[str]
    """Keys of `[press.source]` that not every protocol takes."""
    signal_keys: frozenset[str]
    """Likewise, of a signal."""
    states_types: bool = False
    """The PLC sends each value's type with it, so `type` need not be set."""
    takes_path: bool = False
    """Its URL may go on after the port."""


MODBUS = Protocol(
    "Modbus",
    schemes=("modbus-tcp", "modbus-rtu-tcp", "modbus-rtu"),
    place_keys=("holding", "input", "coil", "discrete", "manual"),
    example="holding = 0",
    source_keys=frozenset({"unit", "max_registers", "write_multiple"}),
    signal_keys=frozenset({"order"}),
)
OPC_UA = Protocol(
    "OPC UA",
    schemes=("opc.tcp",),
    place_keys=("node",),
    example='node = "nsu=urn:plant:plc;s=Crank"',
    source_keys=frozenset(
        {"mode", "username", "password", "cert_file", "key_file", "server_cert_file"}
    ),
    signal_keys=frozenset({"index", "member"}),
    states_types=True,
    takes_path=True,
)
S7 = Protocol(
    "Siemens S7",
    schemes=("s7",),
    place_keys=("address",),
    example='address = "DB10.DBW4"',
    source_keys=frozenset({"rack", "slot"}),
    signal_keys=frozenset({"order"}),
)
ETHERNET_IP = Protocol(
    "EtherNet/IP",
    schemes=("enip",),
    place_keys=("tag",),
    example='tag = "Crank"',
    source_keys=frozenset({"slot"}),
    signal_keys=frozenset(),
    states_types=True,
)

PROTOCOLS = (MODBUS, OPC_UA, S7, ETHERNET_IP)
BY_SCHEME = {scheme: protocol for protocol in PROTOCOLS for scheme in protocol.schemes}
BY_PLACE_KEY = {key: protocol for protocol in PROTOCOLS for key in protocol.place_keys}
SOURCE_KEYS = frozenset(key for protocol in PROTOCOLS for key in protocol.source_keys)
SIGNAL_KEYS = frozenset(key for protocol in PROTOCOLS for key in protocol.signal_keys)


def protocol_of(url: str) -> Protocol:
    """Modbus for an unknown scheme, which the source then refuses."""
    return BY_SCHEME.get(url.partition(":")[0], MODBUS)
