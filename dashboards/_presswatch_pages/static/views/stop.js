import { explain, get } from "../api.js";
import { chart } from "../chart.js";
import { card, el, facts, link, show } from "../dom.js";
import { kindOf } from "../kinds.js";
import { length, ms, number, t, when } from "../locale.js";
import { TIMINGS, TRIGGERS, alarmName, mark } from "../marks.js";
import { workingTable } from "./calculator.js";

const travels = (curve, { field }) => curve.time_ms.map((time, n) => [time, curve[field][n]]);

// Over 12 ms, since one step shows little but the encoder's resolution.
function speeds(curve, { field, speedFactor }) {
  const [points, times, travel] = [[], curve.time_ms, curve[field]];
  for (let from = 0, to = 1; to < times.length; to += 1) {
    while (times[to] - times[from + 1] >= 12) from += 1;
    if (times[to] - times[from] >= 12) points.push([(times[from] + times[to]) / 2, (travel[to] - travel[from]) / (times[to] - times[from]) * speedFactor]);
  }
  return points;
}

function curveChart(stop, kind, curves, pointsOf, yTitle, width) {
  const [own, baseline] = curves.map((curve) => curve && pointsOf(curve, kind.curve));
  const values = [...own, ...baseline ?? []].map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(1, ...values)];
  const y = [low - (high - low) * 0.04, high * 1.08];
  const x = [-65, 1.05 * Math.max(stop.permitted_time_ms, own.at(-1)?.[0] ?? 1)];
  const { stop_time_low_ms: earliest, stop_time_high_ms: latest } = stop;
  return chart({
    width, x, y, yTitle, label: yTitle, xTitle: t(kind.curve.time),
    legend: [["data", t("This stop")], baseline && ["baseline", t(kind.curve.baseline)], latest && ["band", t("Standstill, in its bounds")]].filter(Boolean),
  }, (pen) => [
    latest && pen.area("range", [[earliest, y[0]], [earliest, y[1]], [latest, y[1]], [latest, y[0]]]),
    pen.moment("guide", 0), pen.moment("limit", stop.permitted_time_ms, t("Permitted")),
    baseline && pen.line("baseline", baseline.filter(([time]) => time < x[1])), pen.line("data", own),
  ]);
}

// The middle stop of the last test that had passed by then.
async function baselineOf(stop) {
  const { items } = await get(`presses/${encodeURIComponent(stop.press)}/stop-tests`);
  const passed = items.filter((test) => test.state === "passed");
  const stops = (passed.find((test) => test.started_at < stop.at) ?? passed.at(-1))?.stations[0].stops;
  return stops && get(`stops/${stops.toSorted((a, b) => a.stop_time_ms - b.stop_time_ms)[stops.length >> 1].id}/curve`);
}

function details(stop, kind) {
  return facts([
    [t("Stop time"), ms(stop.stop_time_ms, 1)],
    [t("Bounds"), `${ms(stop.stop_time_low_ms, 1)} – ${ms(stop.stop_time_high_ms, 1)}`],
    [t("Reaction"), ms(stop.reaction_ms, 1)], [t("Deceleration"), ms(stop.deceleration_ms, 1)],
    kind.calculated(stop),
    [t("Permitted"), ms(stop.permitted_time_ms, 1)],
    [t("Trigger"), t(TRIGGERS[stop.trigger])], ...kind.motion(stop), [t("Timed by"), t(TIMINGS[stop.timing])],
    stop.control_delay_ms && [t("Control delay"), ms(stop.control_delay_ms, 1)],
    [t("Standstill"), stop.standstill_rpm ? t("below {n} rpm", { n: number(stop.standstill_rpm, 1) }) : t("zero speed")],
    [t("Required"), length(stop.required_distance_mm, Math.ceil)], [t("Installed"), length(stop.installed_distance_mm, Math.floor)],
  ]);
}

export default function stopView({ id }) {
  const [node, speed, travel, name] = [el("div.stack", el("h1", t("Stop"))), el("div"), el("div"), el("span")];
  let [stop, curves, names, kind] = [];
  function update(presses) {
    names = presses ?? names;
    if (!curves) return;
    show(name, names?.find((press) => press.id === stop.press)?.name ?? stop.press);
    if (!curves[0]) return show(speed, el("p", t("Its samples are no longer kept.")));
    show(speed, curveChart(stop, kind, curves, speeds, t(kind.curve.speed), speed.clientWidth));
    show(travel, curveChart(stop, kind, curves, travels, t(kind.curve.travel), travel.clientWidth));
  }
  (async () => {
    const path = `stops/${encodeURIComponent(id)}`;
    stop = await get(path);
    kind = kindOf(await get(`settings/${stop.settings}`));
    const optional = (promise) => promise?.catch(() => null);
    const [working, ...both] = await Promise.all([stop.stop_time_high_ms && get(`${path}/working`), optional(get(`${path}/curve`)), optional(baselineOf(stop))]);
    show(node,
      el("div.heading", el("h1", link(`#/press/${encodeURIComponent(stop.press)}`, name), ` · ${when(stop.at)}`),
        el("p.line", mark(stop.verdict), stop.findings.map(alarmName).join(" · "))),
      card(t("Stop"), stop.doubt && el("p", t("In doubt: {cause}.", { cause: t(kind.doubts[stop.doubt]) })), el("div.wide", details(stop, kind))),
      el("div.two.even", card(t("Speed"), speed), card(t("Travel"), travel)),
      card(t("The distance that it needs"), working ? [
        el("p.small", t("For the upper bound of the stop, plus the guard's response and the control's delay.")), workingTable(working),
      ] : el("p", t("Unknown, since the stop has no upper bound."))));
    curves = both;
    update();
  })().catch((error) => node.append(el("p.problem", explain(error))));
  return { title: t("Stop"), node, update };
}
