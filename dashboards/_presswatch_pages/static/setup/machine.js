// The first step: which press it is.
import { el } from "../dom.js";
import { FieldProblem } from "../forms.js";
import { later, t } from "../locale.js";
import { same } from "./draft.js";
import { fieldsOf, grid, more, optional, redrawn, switcher } from "./fields.js";

const KINDS = { mechanical: later("Mechanical, with a clutch-brake"), hydraulic: later("Hydraulic"), "key-clutch": later("Mechanical, with a key clutch") };
const LABELS = ["id", "name", "model", "serial", "location"];
const CATALOGUE = ["delay_ms", "rise_ms", "torque_nm", "inertia_kgm2"];

export default function machine({ draft, overview }) {
  const { table } = draft;
  const { text, figure } = fieldsOf(table);

  // A new press starts from the file's defaults for its kind.
  function startAs(kind) {
    for (const key of Object.keys(table)) if (!LABELS.includes(key)) delete table[key];
    Object.assign(table, structuredClone(overview.defaults[kind]));
    if (kind !== "key-clutch") table.permit = { requires_stop_test: true, ...table.permit };
    Object.assign(draft, { reached: 0, proposal: null });
  }
  if (!draft.base && !table.kind) startAs("mechanical");

  const node = redrawn((redraw) => {
    const kind = table.kind ?? "mechanical";
    return [
      grid(
        text(t("Id"), "id", { readonly: Boolean(draft.base), maxlength: 64, hint: t("Short and lasting, such as p1. Its records go by this.") }),
        text(t("Name"), "name", { ...optional, hint: t("Optional. Pages and certificates show it.") }),
        !draft.base && switcher(t("Kind of press"), "kind", KINDS, kind, redraw, startAs),
        kind === "hydraulic" ? figure(t("Fastest closing speed, mm/s"), "speed_mm_s", { min: 1, max: 2000 })
          : figure(t("Strokes a minute"), "strokes_per_minute", { min: 1, max: 2000, hint: t("At full speed, as if it ran without stopping.") })),
      more(t("More about the press (optional)"), false, grid(
        text(t("Model"), "model", optional), text(t("Serial number"), "serial", optional), text(t("Location"), "location", optional),
        figure(t("Stroke, mm"), "stroke_mm", { ...optional, min: 1, max: 100000 }),
        kind !== "hydraulic" && figure(t("Connecting rod, mm"), "rod_length_mm", { ...optional, min: 1, max: 100000 }))),
      kind === "mechanical" && more(t("The brake's catalogue figures (optional)"), table.brake,
        el("p", t("With these, each stop is also compared with the calculated one. The safety distance does not need them.")),
        grid(
          figure(t("Delay t11, ms"), "brake.delay_ms", { ...optional, max: 60000 }), figure(t("Rise time t12, ms"), "brake.rise_ms", { ...optional, max: 60000 }),
          figure(t("Torque, N·m"), "brake.torque_nm", { ...optional, min: 1, max: 1e9 }),
          figure(t("Inertia at the brake shaft, kg·m²"), "brake.inertia_kgm2", { ...optional, min: 0.0001, max: 1e9 }),
          figure(t("Brake turns per crank turn"), "brake.gear_ratio", { ...optional, min: 0.01, max: 1000, placeholder: 1 }))),
    ];
  });

  function check() {
    const refuse = (name, problem) => { throw new FieldProblem(node.querySelector(`[name="${name}"]`), problem); };
    if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(table.id)) refuse("id", t("Use only letters, digits, '_', '-' and '.'."));
    if (!draft.base && overview.presses.some(({ id }) => id === table.id)) refuse("id", t("There is a press with this id already."));
    if (table.rod_length_mm <= table.stroke_mm / 2) refuse("rod_length_mm", t("It must be longer than half the stroke."));
    if (same(table.brake, {})) delete table.brake;
    const missing = table.brake && CATALOGUE.find((key) => table.brake[key] === undefined);
    if (missing) refuse(`brake.${missing}`, t("Give all four of the brake's figures, or none."));
  }
  return { node, check };
}
