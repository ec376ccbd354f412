// The options for reading a recording, by the names of the command's flags.
import { later, t } from "../locale.js";
import { fieldsOf, grid, optional } from "../setup/fields.js";

const DECIMALS = { "": "–", ".": later("Point"), ",": later("Comma") };

export function readingOptions() {
  const table = {};
  const { text, figure, select, check } = fieldsOf(table);
  const node = grid(
    figure(t("Crank angle at the first row, for A and B pulses"), "start_angle_deg", { ...optional, min: -360, max: 360 }),
    text(t("Sheet of a workbook"), "sheet", optional), select(t("Decimal sign"), "decimal", DECIMALS),
    check(t("A row only where something changed"), "on_change"));
  return { node, values: () => table };
}
