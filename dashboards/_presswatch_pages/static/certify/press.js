// The press and its guards: one of the monitor's, or one that is described here.
import { el } from "../dom.js";
import { FieldProblem, choice } from "../forms.js";
import { later, t } from "../locale.js";
import { collect, fieldsOf, grid, more, optional, redrawn, switcher } from "../setup/fields.js";
import guards from "../setup/guards.js";

const KINDS = { mechanical: later("Mechanical, with a clutch-brake"), hydraulic: later("Hydraulic") };
const CRANK_UNITS = { counts: later("Counts"), degrees: later("Degrees") };
const RAM_UNITS = { counts: later("Counts"), mm: "mm" };
const DIRECTIONS = { up: later("Rises as the ram closes"), down: later("Falls as the ram closes") };
const LABELS = ["id", "name", "model", "serial", "location", "stroke_mm"];
const WORD = 2 ** 32;
// The settings insist on a sensor, which neither readings nor a sensor on the ram depend on.
const ANY_SENSOR = { mechanical: { encoder: { counts_per_rev: 360 } }, hydraulic: { scale: { mm_per_count: 0.1 } } };

// `hasSensor()` says whether the stops come from recordings.
export default function press(hasSensor) {
  const table = { kind: "mechanical" };
  const { text, figure, select } = fieldsOf(table);
  const guarding = guards({ draft: { table } });
  let redrawMachine;

  function changeKind(kind) {
    for (const key of Object.keys(table)) if (!LABELS.includes(key)) delete table[key];
    table.kind = kind;
  }
  const sensor = () => (table.kind === "hydraulic"
    ? [select(t("Position's unit"), "scale.unit", RAM_UNITS), figure(t("Scale's step, mm"), "scale.mm_per_count", { min: 0.0001, max: 1 }),
      figure(t("Reading at the top"), "scale.top_count", { ...optional, min: -WORD, max: WORD }), select(t("The reading"), "scale.direction", DIRECTIONS)]
    : [select(t("Position's unit"), "encoder.unit", CRANK_UNITS), figure(t("Encoder's counts in a turn"), "encoder.counts_per_rev", { ...optional, whole: true, min: 36, max: WORD }),
      figure(t("Reading at the top"), "encoder.top_count", { ...optional, min: -WORD, max: WORD })]);
  const machine = redrawn((redraw) => {
    redrawMachine = redraw;
    return [
      grid(text(t("Id"), "id", { maxlength: 64, pattern: "[\\p{L}\\p{N}_][\\p{L}\\p{N}_.\\-]*", hint: t("The plant's tag for it, with no spaces, such as PR-07.") }),
        text(t("Name"), "name", optional), switcher(t("Kind of press"), "kind", KINDS, table.kind, redraw, changeKind),
        table.kind === "hydraulic" ? figure(t("Fastest closing speed, mm/s"), "speed_mm_s", { min: 1, max: 2000 })
          : figure(t("Strokes a minute"), "strokes_per_minute", { min: 1, max: 2000, hint: t("At full speed, as if it ran without stopping.") }),
        figure(t("Stroke, mm"), "stroke_mm", { ...optional, min: 1, max: 100000 }), hasSensor() && sensor()),
      more(t("More about the press (optional)"), false, grid(
        text(t("Model"), "model", optional), text(t("Serial number"), "serial", optional), text(t("Location"), "location", optional),
        table.kind === "mechanical" && figure(t("Connecting rod, mm"), "rod_length_mm", { ...optional, min: 1, max: 100000 }))),
    ];
  });
  const described = el("fieldset.stack", machine, guarding.node);
  const known = choice(t("Press"), "press", { "": later("Another press, described here") }, "");
  known.hidden = true;
  known.control.addEventListener("change", () => { described.hidden = described.disabled = known.control.value !== ""; });

  function offer(presses) {
    if (!known.hidden || presses.length === 0) return;
    known.control.append(...presses.filter((one) => one.kind !== "key-clutch").map((one) => el("option", { value: one.id }, one.name)));
    known.hidden = false;
  }

  // Gives the form's fields, and the request's query.
  async function values({ onRam }) {
    if (known.control.value) return [{}, { press: known.control.value }];
    collect(described);
    await guarding.check();
    const usesSensor = hasSensor() && !(onRam && table.kind === "mechanical");
    const missing = table.kind === "mechanical" && hasSensor() && (onRam ? !table.stroke_mm && "stroke_mm" : !table.encoder?.counts_per_rev && "encoder.counts_per_rev");
    if (missing) throw new FieldProblem(machine.querySelector(`[name="${missing}"]`), t("The recordings cannot be read without this."));
    return [{ press: JSON.stringify({ ...table, ...!usesSensor && ANY_SENSOR[table.kind] }) }, {}];
  }
  return { node: el("div.stack", known, described), offer, values, redraw: () => redrawMachine() };
}
