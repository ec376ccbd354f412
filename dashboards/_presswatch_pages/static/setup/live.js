// The fourth step: the live dial, on which the signals are confirmed and the top is set.
import { Refusal, explain, get, post } from "../api.js";
import { el, facts, show } from "../dom.js";
import { button } from "../forms.js";
import { kindOf } from "../kinds.js";
import { locale, t } from "../locale.js";
import { positionOf, request, sensorOf, setAt, valueAt, wiringOf } from "./draft.js";
import { fieldsOf, notice, optional, redrawn } from "./fields.js";

const NOTHING = { ago_ms: [] };
const [TOP_WAIT_MS, TOP_ASK_MS] = [10000, 200];
const stopsAtTop = (table) => (table.kind ?? "mechanical") === "mechanical";
const triedOf = (table) => JSON.stringify([table.source, table[sensorOf(table)]]);

export default function live({ draft, signal }) {
  const { table } = draft;
  const [crank, topKey] = [sensorOf(table) === "encoder", `${sensorOf(table)}.top_count`];
  const [readings, problem, topSet] = [el("div.figures"), el("p.problem", { role: "status" }), el("p", { role: "status" })];
  const confirmed = el("input", { type: "checkbox", checked: draft.confirmed === wiringOf(table), onchange: () => { draft.confirmed = confirmed.checked && wiringOf(table); } });
  const symptoms = el("div", { role: "status" });
  let [trial, motion, everLive] = [null, NOTHING, false];
  const figure = (value) => value.toLocaleString(locale.language, { useGrouping: false });

  function draw(failure) {
    const isLive = motion.ago_ms.length > 0;
    everLive ||= isLive;
    confirmed.disabled = !everLive && !confirmed.checked;
    problem.textContent = failure ?? (motion.problem ? t("No signal: {cause}", { cause: motion.problem }) : "");
    if (isLive) drawSymptoms();
    show(readings, facts([
      [t("Signal"), isLive ? t("Live") : problem.textContent ? "–" : t("Connecting…")],
      [t("Brake command"), !isLive ? "–" : motion.brake ? t("Braking") : t("Not braking")],
      motion.guard_clear != null && [t("Guard"), motion.guard_clear ? t("Clear") : t("Interrupted")],
      [t("Reading at rest"), !isLive ? "–" : motion.resting_at == null ? t("Moving") : figure(motion.resting_at)],
      stopsAtTop(table) && [t("A stroke has ended at the top"), draft.topSeenFor === triedOf(table) ? t("Yes") : t("Not yet")],
    ]));
  }

  function drawSymptoms() {
    const shown = motion.symptoms.length > 0;
    if (motion.stopped_at_top) draft.topSeenFor = triedOf(table);
    draft.doubtedFor = shown && triedOf(table);
    show(symptoms, shown && notice("caution", el("p", el("b", t("These settings seem to be wrong."))), el("ul.points", motion.symptoms.map((text) => el("li", text))),
      el("p", t("If the press is healthy, check the brake command and whether it is 0 while braking, the position's figures, the speed and the top."))));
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
      const answer = await get(`setup/trials/${id}/motion`);
      // One about settings that have changed since says nothing of these.
      motion = trial === asking ? answer : NOTHING;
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

  // From an answer that was asked for after the click. A short break of the signal is waited out.
  async function readingAtRest() {
    const untilMs = performance.now() + TOP_WAIT_MS;
    while (!signal.aborted && performance.now() < untilMs) {
      const { ago_ms: live, resting_at: reading } = await ask("motion");
      if (live.length > 0) return reading;
      await new Promise((wake) => { setTimeout(wake, TOP_ASK_MS); });
    }
    return null;
  }

  const top = redrawn((redraw) => {
    async function setTop() {
      topSet.textContent = t("Checking…");
      const reading = await readingAtRest();
      if (signal.aborted) return;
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
      el("p", crank ? t("Inch the crank to top dead centre, by the press's own mark and not by where it usually stops. Set the top, and then make two strokes to check it.") : t("Raise the ram to the top of its stroke.")),
      top, topSet, symptoms));
  return { node };
}

// What the engineer has left undone here, for the review.
export function unchecked({ base, table, confirmed, topSetFor, topSeenFor, doubtedFor }) {
  const reading = valueAt(table, `${sensorOf(table)}.top_count`) ?? 0;
  const stale = (!base || positionOf(base) !== positionOf(table)) && topSetFor !== positionOf(table);
  return [
    confirmed !== wiringOf(table) && t("The signals have not been confirmed on the live dial."),
    doubtedFor === triedOf(table) && t("On the live dial, these settings seemed to be wrong. Saved like this, the press may raise a critical alarm, or hide one."),
    // A top that was set where the guard had stopped the press would hide overruns, and misplace the stop test.
    topSetFor === positionOf(table) && stopsAtTop(table) && topSeenFor !== triedOf(table) && t("No stroke was seen to end at the top that you set. Check it on the live dial."),
    stale && t("The top has not been set for this position signal. It is taken to be at a reading of {reading}.", { reading }),
  ].filter(Boolean);
}
