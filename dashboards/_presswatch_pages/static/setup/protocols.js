// What each protocol asks for: its connection, and the places of its signals. Texts are English, for t().
import { later } from "../locale.js";

const AREAS = {
  holding: later("Holding register"), input: later("Input register"), coil: later("Coil"), discrete: later("Discrete input"), manual: later("As in a manual (40001)"),
};
const HOST = { label: later("Address"), example: "192.168.0.10" };
const MODBUS = { ...HOST, areas: AREAS, range: "holding:0-199" };

export const PROTOCOLS = {
  "modbus-tcp": { ...MODBUS, name: "Modbus TCP", port: 502, keys: ["unit"] },
  "opc.tcp": { ...HOST, name: "OPC UA", port: 4840, keys: ["username"], range: "ns=3;s=Press1", place: "node", examples: { position: "nsu=urn:plant:plc;s=Crank" } },
  s7: { ...HOST, name: "Siemens S7", port: 102, keys: ["rack", "slot"], slotHint: later("Leave it empty for an S7-300, 1200 or 1500."), range: "DB10:0-99", place: "address", examples: { position: "DB10.DBW4", flag: "Q0.1", clock: "DB10.DBD8", buffer: "DB20.DBW0" } },
  enip: { ...HOST, name: "Rockwell EtherNet/IP", port: 44818, keys: ["slot"], slotHint: later("Leave it empty for slot 0, as in a CompactLogix."), range: "Crank, Flags", place: "tag", examples: { position: "Crank", flag: "Flags.3", buffer: "Ring" } },
  "modbus-rtu": { ...MODBUS, name: later("Modbus RTU, on a serial port"), label: later("Serial port"), example: "/dev/ttyUSB0", keys: ["unit", "baud", "parity", "stop_bits"] },
  "modbus-rtu-tcp": { ...MODBUS, name: later("Modbus RTU, through a socket"), port: 502, keys: ["unit", "baud"] },
};

export const schemeOf = (table) => table.source?.url?.split("://")[0] ?? "modbus-tcp";
export const protocolOf = (table) => PROTOCOLS[schemeOf(table)];
