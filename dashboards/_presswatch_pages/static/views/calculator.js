import { get } from "../api.js";
import { card, el, show, table } from "../dom.js";
import { FieldProblem, choice, form, numberField } from "../forms.js";
import { later, length, locale, ms, number, t } from "../locale.js";
import { mark } from "../marks.js";

const LARGEST = 100000;
export const STANDARDS = {
  nr12: "NR-12", iso16092: "ISO 16092", iso13855: "ISO 13855:2010", "iso13855-2024": "ISO 13855:2024", osha: "OSHA 1910.217", ansi: "ANSI B11.19",
};
export const KINDS = { curtain: later("Light curtain"), beams: later("Separate beams"), "single-beam": later("Single beam"), "two-hand": later("Two-hand control") };
export const APPROACHES = { perpendicular: later("Perpendicular"), parallel: later("Parallel") };
export const REACHES = { "": "–", through: later("Through"), over: later("Over") };
const STANDINGS = {
  law: later("read in the legal text"), vendor: later("as manufacturers' manuals quote it"), practice: later("common practice, not confirmed"),
};

export function workingTable({ steps, clause, standing }) {
  const digits = (step) => (Number.isInteger(step.value) ? 0 : 2);
  return [
    el("div.working", table(t("Working"), [t("Step"), t("Formula"), t("Numbers"), `>${t("Result")}`],
      steps.map((step) => [step.label, step.formula, step.substituted, `${number(step.value, digits(step))}\u00a0${step.unit}`]))),
    el("p.small", `${clause} (${t(STANDINGS[standing])})`),
  ];
}

export default function calculator() {
  function figure(label, name) {
    const unit = name.endsWith("_ms") ? "ms" : locale.unit;
    return numberField(`${label}, ${unit}`, name, { max: unit === "in" ? Math.floor(LARGEST / 25.4) : LARGEST }, { required: false });
  }
  const always = [
    choice(t("Standard"), "standard", STANDARDS), choice(t("Guard"), "kind", KINDS),
    figure(t("Whole response time"), "time_ms"), figure(t("Installed distance"), "distance_mm"), figure(t("Brake monitor's allowance"), "allowance_ms"),
  ];
  const layout = [
    choice(t("Approach"), "approach", APPROACHES), figure(t("Resolution"), "resolution_mm"),
    figure(t("Height of a parallel field"), "height_mm"), figure(t("Supplement Z"), "supplement_mm"),
    figure(t("Height of the hazard"), "hazard_height_mm"), figure(t("Top of the curtain"), "top_height_mm"), choice(t("Reach (ANSI)"), "reach", REACHES),
  ];
  const fields = [...always, ...layout];

  // The rules say which fields they use. The others keep what was typed, but are not sent.
  let fitting = null;
  function fitLayout() {
    const asked = Object.fromEntries([always[0], always[1], layout[0]].map(({ control }) => [control.name, control.value]));
    const mine = get("distance/fields", asked).catch(() => null).then((used) => {
      if (fitting !== mine) return;
      for (const label of layout) label.hidden = label.control.disabled = used?.items.includes(label.control.name) === false;
    });
    fitting = mine;
  }
  const hint = () => el("p", t("Give a time for the distance that it needs, or a distance for the time that it permits. The time is the guard's, the control's and the stop's together."));
  const result = el("div", { "aria-live": "polite" }, hint());

  // A result must never stand beside figures that it was not worked out from.
  let edits = 0;
  function oninput({ target }) {
    if (target.matches("select")) fitLayout();
    edits += 1;
    show(result, hint());
  }

  async function calculate(values) {
    const editsWhenAsked = edits;
    show(result, hint());
    await fitting;
    const sent = ([key]) => !node.querySelector(`[name="${key}"]`).disabled;
    const inMm = ([key, value]) => [key, value && key.endsWith("_mm") && locale.unit === "in" ? (value * 25.4).toFixed(4) : value];
    const asked = Object.fromEntries(Object.entries(values).filter(sent).map(inMm));
    const answer = await get("distance", asked).catch((error) => {
      const input = error.key && node.querySelector(`[name="${CSS.escape(error.key)}"]`);
      throw input ? new FieldProblem(input, error.message) : error;
    });
    if (edits !== editsWhenAsked) return;
    const big = (label, value) => el("p.margin", el("span.label", label), el("b", value));
    show(result,
      asked.time_ms && big(t("Required"), length(answer.distance_mm, Math.ceil)),
      asked.distance_mm && big(t("Permitted"), answer.permitted_time_ms == null ? t("no time at all") : ms(Math.floor(answer.permitted_time_ms * 10) / 10, 1)),
      asked.time_ms && asked.distance_mm && el("p", mark(answer.distance_mm <= asked.distance_mm ? "passed" : "failed")),
      workingTable(answer));
  }
  const node = el("div.stack", el("h1", t("Safety distance calculator")),
    el("div.two.even", el("section.card.paired", { oninput }, el("h2", t("Guard")), form(fields, t("Calculate"), calculate)), card(t("Result"), result)));
  fitLayout();
  return { title: t("Calculator"), node };
}
