// The fifth step: each guard beside its drawing, with the time that its distance leaves the brake.
import { explain, get } from "../api.js";
import { el, show } from "../dom.js";
import { distanceDrawing } from "../drawings.js";
import { FieldProblem, button } from "../forms.js";
import { ms, t } from "../locale.js";
import { APPROACHES, KINDS, REACHES, STANDARDS } from "../views/calculator.js";
import { collect, fieldsOf, grid, more, optional, redrawn, switcher } from "./fields.js";

const LAYOUT = ["approach", "reach", "height_mm", "hazard_height_mm", "top_height_mm", "supplement_mm", "allowance_ms"];
const MOST_GUARDS = 16;
const DRAWING_WIDTH = 460;

// The time that the distance permits. A refusal names the key that is wrong.
async function brakeTimeMs(guard) {
  const asked = Object.fromEntries(["standard", "kind", "distance_mm", "resolution_mm", ...LAYOUT].map((key) => [key, guard[key]]));
  const { permitted_time_ms: wholeMs } = await get("distance", asked);
  return Math.floor(((wholeMs ?? 0) - guard.response_ms - guard.control_ms) * 10 + 1e-6) / 10;
}

export default function guards({ draft }) {
  const { table } = draft;
  const trip = table.kind === "key-clutch";
  const blank = () => (trip ? { kind: "two-hand-trip" } : {});
  const list = table.guard ?? (trip ? [] : [blank()]);
  const isComplete = (guard) => !trip && ["standard", "distance_mm", "response_ms", "control_ms"].every((key) => guard[key] !== undefined);

  function fields(guard, n, redraw) {
    const { figure, distance, select } = fieldsOf(guard);
    const kind = guard.kind ?? "curtain";
    const changeKind = (value) => {
      guard.kind = value;
      if (value !== "curtain") delete guard.resolution_mm;
    };
    const standard = select(t("Standard"), "standard", { "": "–", ...STANDARDS });
    standard.querySelector("select").required = true;
    return [
      grid(standard,
        trip ? figure(t("Engaging points of the clutch"), "engaging_points", { whole: true, min: 1, max: 100 }) : switcher(t("Kind of guard"), `kind-${n}`, KINDS, kind, redraw, changeKind),
        distance(t("Installed distance"), "distance_mm", { min: 2.54, hint: t("Measure it, from the guard to the nearest hazard.") }),
        kind === "curtain" && figure(t("Resolution, mm"), "resolution_mm", { ...optional, min: 1, max: 1000, hint: t("On the curtain's label. With blanking, the effective one.") }),
        figure(t("Guard's response time, ms"), "response_ms", { max: 60000, hint: t("On the guard's label.") }),
        figure(t("Control's time, ms"), "control_ms", { max: 60000, hint: t("Relays and logic, up to the brake command.") })),
      !trip && more(t("Layout and allowances (optional)"), LAYOUT.some((key) => key in guard), grid(
        select(t("Approach"), "approach", APPROACHES), distance(t("Height of a parallel field"), "height_mm", optional),
        distance(t("Height of the hazard"), "hazard_height_mm", optional), distance(t("Top of the curtain"), "top_height_mm", optional),
        distance(t("Supplement Z"), "supplement_mm", optional), select(t("Reach (ANSI)"), "reach", REACHES),
        figure(`${t("Brake monitor's allowance")}, ms`, "allowance_ms", { ...optional, max: 60000 }))),
    ];
  }

  function section(guard, n, redraw) {
    const [drawing, result] = [el("div"), el("div", { role: "status" })];
    let edits = 0;
    async function oninput() {
      const edit = edits += 1;
      // A result must never stand beside figures that it was not worked out from.
      show(result, !trip && el("p", t("Fill in the guard to see how long the press may take to stop.")));
      try {
        collect(box);
        show(drawing, guard.distance_mm > 0 && distanceDrawing(null, guard.distance_mm, DRAWING_WIDTH));
        if (!isComplete(guard)) return;
        const timeMs = await brakeTimeMs(guard);
        if (edit !== edits) return;
        show(result, timeMs > 0 ? [el("p.margin", el("span.label", t("The press must stop within")), el("b", ms(timeMs, 1))), el("p.small", t("The stop test will show whether it does."))]
          : el("p.problem", t("This distance leaves the press no time to stop.")));
      } catch (error) {
        if (edit === edits && !(error instanceof FieldProblem)) show(result, el("p", explain(error)));
      }
    }
    const remove = list.length > (trip ? 0 : 1) && el("div.buttons", button(t("Remove this guard"), () => redraw(() => list.splice(n, 1)), "add"));
    const box = el("fieldset.guard", { oninput }, list.length > 1 && el("legend", guard.name ?? `${t("Guard")} ${n + 1}`),
      el("div.two.even", el("div.stack", fields(guard, n, redraw), remove), el("div.stack", drawing, result)));
    oninput();
    return box;
  }

  const node = redrawn((redraw) => [
    trip && el("p", t("A key-clutch press cannot stop in mid-stroke, so no curtain protects anyone at it. Add a guard here only if it has a two-hand trip.")),
    list.map((guard, n) => section(guard, n, redraw)),
    list.length < MOST_GUARDS && el("div.buttons", button(t("Add a guard"), () => redraw(() => list.push(blank())), "add")),
  ]);

  async function check() {
    table.guard = list.length > 0 ? list : undefined;
    for (const [n, guard] of list.entries()) {
      if (!isComplete(guard)) continue;
      await brakeTimeMs(guard).catch((error) => {
        const input = error.key && node.querySelectorAll("fieldset")[n].querySelector(`[name="${CSS.escape(error.key)}"]`);
        throw input ? new FieldProblem(input, error.message) : error;
      });
    }
  }
  return { node, check };
}
