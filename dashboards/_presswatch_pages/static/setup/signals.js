// The third step: where the signals are in the PLC, found or typed.
import { el } from "../dom.js";
import { FieldProblem } from "../forms.js";
import { later, t } from "../locale.js";
import { same, sensorOf, setAt, valueAt } from "./draft.js";
import { fieldsOf, grid, more, optional, redrawn, switcher } from "./fields.js";
import { protocolOf } from "./protocols.js";
import { search } from "./search.js";

const NAMES = {
  position: later("Position"), brake: later("Brake command"), guard_clear: later("Guard clear"), clock: later("PLC's clock"),
  brake_clock: later("Clock at the brake command"), heartbeat: later("Heartbeat"), buffer: later("Sample buffer"), encoder: later("Encoder"), plc: later("PLC"),
};
const FLAGS = ["brake", "guard_clear"];
const IN_BUFFER = ["position", "brake", "clock", "brake_clock"];
const TYPES = { uint16: "uint16", int16: "int16", uint32: "uint32", int32: "int32", float32: "float32" };
const ORDERS = { ABCD: later("ABCD, high word first"), CDAB: later("CDAB, low word first"), BADC: "BADC", DCBA: "DCBA" };
const CODES = { "": later("Binary"), gray: "Gray", bcd: "BCD" };
const BUFFER_POLL_MS = 50;

export const nameOf = (name) => t(NAMES[name] ?? name);
const pathOf = (name) => (name === "buffer" ? "source.buffer" : `source.signals.${name}`);

export default function signals(context) {
  const { draft } = context;
  const { table } = draft;
  const { text, figure, select, check: tick } = fieldsOf(table);
  const { areas, place, examples = {} } = protocolOf(table);
  const sensor = sensorOf(table);
  const chosenAreas = {};
  const areaOf = (name) => Object.keys(areas).find((area) => valueAt(table, `${pathOf(name)}.${area}`) !== undefined) ?? chosenAreas[name] ?? "holding";
  const placeKey = (name) => place ?? areaOf(name);
  const isBit = (area) => area === "coil" || area === "discrete";

  function changeArea(name, area) {
    const [path, old] = [pathOf(name), areaOf(name)];
    const address = valueAt(table, `${path}.${old}`);
    for (const key of [old, ...isBit(area) ? ["type", "order", "bit"] : []]) setAt(table, `${path}.${key}`, undefined);
    if (old !== "manual" && area !== "manual") setAt(table, `${path}.${area}`, address);
    chosenAreas[name] = area;
  }

  function row(name, redraw) {
    const [path, key, flag] = [pathOf(name), placeKey(name), FLAGS.includes(name)];
    const example = examples[flag ? "flag" : name];
    const offered = Object.entries(areas ?? {}).filter(([area]) => flag || name === "heartbeat" || !isBit(area));
    return el("fieldset.signal", el("legend", nameOf(name)), el("div.field-grid",
      areas && switcher(t("Area"), `${path}.area`, Object.fromEntries(offered), key, redraw, (area) => changeArea(name, area)),
      areas && key !== "manual" ? figure(t("Address, from 0"), `${path}.${key}`, { ...optional, whole: true, max: 65535 })
        : text(place === "tag" ? t("Tag") : t("Address"), `${path}.${key}`, { ...optional, maxlength: 1000, class: "long", placeholder: example && t("As in {example}", { example }) }),
      flag && !isBit(key) && figure(t("Bit of a word"), `${path}.bit`, { ...optional, whole: true, max: 31 }),
      flag && tick(name === "brake" ? t("It is 0 while braking") : t("It is 0 while clear"), `${path}.invert`),
      valueAt(table, `${path}.member`) && text(t("Member of a structure"), `${path}.member`, optional),
      valueAt(table, `${path}.index`) !== undefined && figure(t("Element of an array"), `${path}.index`, { ...optional, whole: true, max: 1e9 }),
      (!flag || valueAt(table, `${path}.type`)) && name !== "buffer" && [
        areas && !isBit(key) && [select(t("Type"), `${path}.type`, TYPES), select(t("Word order"), `${path}.order`, ORDERS)],
        place && select(t("Type"), `${path}.type`, { "": place === "address" ? t("By the address") : t("As the PLC states it"), ...TYPES })]));
  }

  function sensorFields() {
    const crank = sensor === "encoder";
    return el("fieldset.signal", el("legend", crank ? t("Encoder") : t("Linear scale")), grid(
      crank ? figure(t("Counts per turn"), "encoder.counts_per_rev", { ...optional, whole: true, min: 36, max: 2 ** 32 })
        : figure(t("Length of a count, mm"), "scale.mm_per_count", { ...optional, min: 0.0001, max: 1 }),
      table[sensor]?.wrap_counts && figure(t("The counter wraps at"), `${sensor}.wrap_counts`, { ...optional, whole: true, min: 36, max: 2 ** 32 }),
      select(t("The PLC gives"), `${sensor}.unit`, crank ? { counts: t("Counts"), degrees: t("Degrees") } : { counts: t("Counts"), mm: "mm" }),
      select(t("Code"), `${sensor}.code`, CODES),
      crank ? select(t("In a stroke it counts"), "encoder.direction", { auto: t("Either way"), up: t("Upwards"), down: t("Downwards") })
        : select(t("As the ram closes it counts"), "scale.direction", { up: t("Upwards"), down: t("Downwards") })));
  }

  let redrawAll;
  const typed = redrawn((redraw) => {
    redrawAll = redraw;
    const buffered = Boolean(table.source.buffer);
    const first = buffered ? ["buffer"] : ["position", "brake"];
    const rest = buffered ? ["guard_clear", "heartbeat"] : ["guard_clear", "clock", "brake_clock", "heartbeat", "buffer"];
    const further = rest.filter((name) => !table.source.buffer?.flags?.includes(name));
    const used = further.some((name) => valueAt(table, pathOf(name)) || chosenAreas[name]);
    return [
      first.map((name) => row(name, redraw)),
      buffered && el("p.small", t("The buffer carries the position, the brake command and the clock. Empty its address to use single signals.")),
      sensorFields(),
      more(t("Further signals (optional)"), used,
        el("p.small", t("A clock makes the stop times more exact. With no clock, heartbeat or buffer, a frozen PLC looks like a press at rest.")),
        further.map((name) => row(name, redraw))),
    ];
  });

  function leaveToBuffer() {
    for (const name of [...IN_BUFFER, ...table.source.buffer.flags ?? []]) setAt(table, pathOf(name), undefined);
    if (!draft.base?.source?.buffer) table.source.poll_ms ??= BUFFER_POLL_MS;
  }

  const take = (proposal) => redrawAll(() => {
    if (table.source.buffer && !proposal.buffer && table.source.poll_ms === BUFFER_POLL_MS) delete table.source.poll_ms;
    table.source.signals = { ...table.source.signals, ...structuredClone(proposal.signals) };
    setAt(table, "source.buffer", structuredClone(proposal.buffer) ?? undefined);
    if (proposal.buffer) leaveToBuffer();
    // The top is never taken from a search, which knows only where the press rests.
    if (proposal.encoder.counts_per_rev) table.encoder = { ...proposal.encoder, top_count: table.encoder?.top_count };
  });

  function check() {
    for (const name of Object.keys(NAMES)) {
      if (valueAt(table, `${pathOf(name)}.${placeKey(name)}`) === undefined) setAt(table, pathOf(name), undefined);
    }
    if (table.source.buffer) leaveToBuffer();
    if (same(table.source.signals, {})) delete table.source.signals;
    const needed = table.source.buffer ? [] : ["position", "brake"].map((name) => `${pathOf(name)}.${placeKey(name)}`);
    const missing = [...needed, sensor === "encoder" ? "encoder.counts_per_rev" : "scale.mm_per_count"].find((path) => valueAt(table, path) === undefined);
    if (!missing) return;
    redrawAll();
    const input = typed.querySelector(`[name="${missing}"]`);
    throw new FieldProblem(input, t("This is needed for: {name}.", { name: input.closest("fieldset").firstChild.textContent }));
  }

  const searchable = sensor === "encoder" && table.kind !== "key-clutch";
  const node = searchable ? el("div.two.even", el("div.stack", el("h3", t("Let the monitor find them")), search(context, nameOf, take)), el("div.stack", el("h3", t("Or type them")), typed)) : typed;
  return { node, check };
}
