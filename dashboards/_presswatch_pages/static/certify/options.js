// The options for reading a recording, by the names of the command's flags.
import { el } from "../dom.js";
import { later, t } from "../locale.js";
import { collect, fieldsOf, grid, more, optional } from "../setup/fields.js";

const DECIMALS = { "": "–", ".": later("Point"), ",": later("Comma") };
const CODES = { "": "–", gray: "Gray", bcd: "BCD" };
const CLOSING = { "": "–", rising: later("Rises as the ram closes"), falling: later("Falls as the ram closes") };
const LARGEST = 1e6;

export function readingOptions() {
  const table = {};
  const { text, figure, select, check } = fieldsOf(table);
  const signed = { ...optional, min: -LARGEST, max: LARGEST };
  const node = el("div.stack",
    more(t("A sensor on a crank press's ram"), false, grid(
      figure(t("Speed that counts as stopped, mm/s"), "ram_standstill_mm_s", { ...optional, max: 20, hint: t("Meters use 4.2 or 10. Give the press's stroke too.") }),
      select(t("The reading"), "ram_closing", CLOSING))),
    more(t("What the files do not state (optional)"), false, grid(
      figure(t("Degrees or mm for each volt"), "scale", signed), figure(t("Volts at the top"), "zero", signed),
      figure(t("Time between rows, ms"), "period_ms", { ...optional, max: 1000 }), select(t("Position's code"), "code", CODES),
      figure(t("Brake's bit in a word"), "bit", { ...optional, whole: true, max: 31 }), figure(t("Brake's threshold, V"), "threshold", signed),
      figure(t("Crank angle at the first row"), "start_angle_deg", { ...optional, min: -360, max: 360, hint: t("For A and B pulses.") }),
      text(t("Sheet of a workbook"), "sheet", optional), select(t("Decimal sign"), "decimal", DECIMALS),
      check(t("A row only where something changed"), "on_change"))));

  function values() {
    collect(node);
    const ofTheBrake = (value) => (value === undefined ? [] : [`brake=${value}`]);
    return { ...table, bit: ofTheBrake(table.bit), threshold: ofTheBrake(table.threshold) };
  }
  return { node, values };
}
