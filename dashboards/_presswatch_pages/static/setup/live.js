// The fourth step: the live dial, on which the signals are confirmed and the top is set.
import { Refusal, explain, get, post } from "../api.js";
import { el, facts, show } from "../dom.js";
import { button } from "../forms.js";
import { kindOf } from "../kinds.js";
import { locale, t } from "../locale.js";
import { positionOf, request, sensorOf, setAt, valueAt, wiringOf } from "./draft.js";
import { fieldsOf, optional, redrawn } from "./fields.js";

const NOTHING = { ago_ms: [] };
const FRESH_MS = 2000;

export default function live({ draft, signal }) {
  const { table } = draft;
  const [crank, topKey] = [sensorOf(table) === "encoder", `${sensorOf(table)}.top_count`];
  const [readings, problem, topSet] = [el("div.figures"), el("p.problem", { role: "status" }), el("p", { role: "status" })];
  const confirmed = el("input", { type: "checkbox", checked: draft.confirmed === wiringOf(table), onchange: () => { draft.confirmed = confirmed.checked && wiringOf(table); } });
  let [trial, motion, askedMs, everLive] = [null, NOTHING, 0, false];
  const figure = (value) => value.toLocaleString(locale.language, { useGrouping: false });

  function draw(failure) {
    const isLive = motion.ago_ms.length > 0;
    everLive ||= isLive;
    confirmed.disabled = !everLive && !confirmed.checked;
    problem.textContent = failure ?? (motion.problem ? t("No signal: {cause}", { cause: motion.problem }) : "");
    show(readings, facts([
      [t("Signal"), isLive ? t("Live") : problem.textContent ? "–" : t("Connecting…")],
      [t("Brake command"), !isLive ? "–" : motion.brake ? t("Braking") : t("Not braking")],
      motion.guard_clear != null && [t("Guard"), motion.guard_clear ? t("Clear") : t("Interrupted")],
      [t("Reading at rest"), !isLive ? "–" : motion.resting_at == null ? t("Moving") : figure(motion.resting_at)],
    ]));
  }

  const end = () => {
    trial?.then(({ id }) => post(`setup/trials/${id}/end`)).catch(() => {});
    trial = null;
  };
  signal.addEventListener("abort", end);

  // Answers the drawing's questions from the unsaved settings.
  async function ask(what) {
    if (what === "settings") return { limits: { slow_speed_mm_s: 10 }, ...table };
    const asking = trial ??= post("setup/trials", request(draft));
    let [id, failure] = [];
    try {
      ({ id } = await asking);
      const nowMs = performance.now();
      [motion, askedMs] = [await get(`setup/trials/${id}/motion`), nowMs];
    } catch (error) {
      [motion, failure] = [NOTHING, explain(error)];
      // Settings that were refused would only be refused again.
      if (trial === asking && (id || !(error instanceof Refusal))) trial = null;
      if (error.status === 404) failure = undefined;
    }
    draw(failure);
    return motion;
  }

  // The dial starts afresh, with the new top.
  function topChanged() {
    draft.topSetFor = positionOf(table);
    end();
  }

  const top = redrawn((redraw) => {
    function setTop() {
      const reading = performance.now() - askedMs < FRESH_MS ? motion.resting_at : null;
      topSet.textContent = reading == null ? t("The press must be live and standing still.") : t("The top is now at {reading}.", { reading: figure(reading) });
      if (reading != null && redraw(() => setAt(table, topKey, reading))) topChanged();
    }
    const typed = fieldsOf(table).figure(t("Reading at the top"), topKey, { ...optional, min: -(2 ** 32), max: 2 ** 32 });
    return el("div.beside", { onchange: () => redraw() && topChanged() }, button(t("Set the top here"), setTop), typed);
  });

  draw();
  const node = el("div.two.even",
    el("div.stack.live", kindOf(table).dial(table.id, signal, ask).node, problem, readings),
    el("div.stack",
      el("h3", t("Confirm the signals")),
      el("p", crank ? t("Stroke the press. The needle should go round once in a stroke, clockwise, and the brake command should read Braking as the press stops.")
        : t("Stroke the press. The drawing should follow the ram, and the brake command should read Braking as the press stops.")),
      el("label.tick", confirmed, t("The drawing follows the press")),
      el("h3", t("Set the top")),
      el("p", crank ? t("Inch the crank to top dead centre, by the press's own mark and not by where it usually stops.") : t("Raise the ram to the top of its stroke.")),
      top, topSet));
  return { node };
}

// What the engineer has left undone here, for the review.
export function unchecked({ base, table, confirmed, topSetFor }) {
  const reading = valueAt(table, `${sensorOf(table)}.top_count`) ?? 0;
  const stale = (!base || positionOf(base) !== positionOf(table)) && topSetFor !== positionOf(table);
  return [
    confirmed !== wiringOf(table) && t("The signals have not been confirmed on the live dial."),
    stale && t("The top has not been set for this position signal. It is taken to be at a reading of {reading}.", { reading }),
  ].filter(Boolean);
}
