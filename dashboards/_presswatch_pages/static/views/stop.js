import { explain, get, ofPress } from "../api.js";
import { chart } from "../chart.js";
import { card, el, facts, link, show } from "../dom.js";
import { kindOf } from "../kinds.js";
import { DATE, length, ms, number, t, when } from "../locale.js";
import { TIMINGS, TRIGGERS, alarmName, mark } from "../marks.js";
import { chartFrame, nearest } from "../pointing.js";
import { workingTable } from "./calculator.js";

const STEP_MS = 5;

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

// A stop's curve over the stop test's, with both figures at the moment that is pointed at.
function curveChart(stop, kind, [curve, test], pointsOf, yTitle) {
  const [own, baseline] = [curve, test?.curve].map((one) => one && pointsOf(one, kind.curve));
  const values = [...own, ...baseline ?? []].map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(1, ...values)];
  const y = [low - (high - low) * 0.04, high * 1.08];
  const x = [-65, 1.05 * Math.max(stop.permitted_time_ms, ...[own, baseline].map((points) => points?.at(-1)?.[0] ?? 1))];
  const { stop_time_low_ms: earliest, stop_time_high_ms: latest } = stop;
  const legend = [["data", t("This stop")], baseline && ["baseline", `${t(kind.curve.baseline)}, ${when(test.at, DATE)}`], latest && ["band", t("Standstill, in its bounds")]];
  const readout = el("div.line.readout", { role: "status" });
  let atMs = null;
  const valueOf = (points) => number(atMs >= points[0]?.[0] && atMs <= points.at(-1)[0] ? nearest(points, ([time]) => Math.abs(time - atMs))[1] : null, 1);

  function draw() {
    frame.draw(chart({ width: frame.width(), x, y, yTitle, label: yTitle, xTitle: t(kind.curve.time), legend: legend.filter(Boolean) }, (pen) => [
      latest && pen.area("range", [[earliest, y[0]], [earliest, y[1]], [latest, y[1]], [latest, y[0]]]),
      pen.moment("guide", 0), pen.moment("limit", stop.permitted_time_ms, t("Permitted")),
      [["baseline", baseline], ["data", own]].map(([line, points]) => points && pen.line(line, points.filter(([time]) => time >= x[0]))),
      atMs != null && pen.moment("bounds", atMs),
    ]));
    show(readout, atMs != null && [el("b", ms(atMs)), el("span", `${t("This stop")}: ${valueOf(own)}`), baseline && el("span", `${t("Stop test")}: ${valueOf(baseline)}`)]);
  }
  function onPoint(time) {
    atMs = Math.round(Math.max(x[0], Math.min(x[1], time)));
    draw();
  }
  const frame = chartFrame(yTitle, { onPoint, keys: { ArrowLeft: () => onPoint(atMs - STEP_MS), ArrowRight: () => onPoint(atMs + STEP_MS) } });
  return { parts: [frame.node, readout], draw };
}

// The middle stop of the last test that had passed by then. For an earlier stop, that of the first to pass.
async function baselineOf(stop) {
  let [test, cursor] = [];
  do {
    const page = await get(`${ofPress(stop.press)}/stop-tests`, { cursor });
    const passed = page.items.filter((one) => one.state === "passed");
    test = passed.find((one) => one.started_at < stop.at) ?? passed.at(-1) ?? test;
    cursor = page.next;
  } while (cursor && !(test?.started_at < stop.at));
  if (!test) return null;
  const { stops } = test.stations[0];
  return { at: test.started_at, curve: await get(`stops/${stops.toSorted((a, b) => a.stop_time_ms - b.stop_time_ms)[stops.length >> 1].id}/curve`) };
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
  const [node, name] = [el("div.stack", el("h1", t("Stop"))), el("span")];
  let [stop, charts, names] = [];
  function update(presses) {
    names = presses ?? names;
    if (!charts) return;
    show(name, names?.find((press) => press.id === stop.press)?.name ?? stop.press);
    for (const one of charts) one.draw();
  }
  (async () => {
    const path = `stops/${encodeURIComponent(id)}`;
    stop = await get(path);
    const kind = kindOf(await get(`settings/${stop.settings}`));
    const optional = (promise) => promise?.catch(() => null);
    const [working, ...curves] = await Promise.all([stop.stop_time_high_ms && get(`${path}/working`), optional(get(`${path}/curve`)), optional(baselineOf(stop))]);
    charts = curves[0] ? [curveChart(stop, kind, curves, speeds, t(kind.curve.speed)), curveChart(stop, kind, curves, travels, t(kind.curve.travel))] : [];
    show(node,
      el("div.heading", el("h1", link(`#/press/${encodeURIComponent(stop.press)}`, name), ` · ${when(stop.at)}`),
        el("p.line", mark(stop.verdict), stop.findings.map(alarmName).join(" · "))),
      card(t("Stop"), stop.doubt && el("p", t("In doubt: {cause}.", { cause: t(kind.doubts[stop.doubt]) })), el("div.wide", details(stop, kind))),
      curves[0] ? el("div.two.even", card(t("Speed"), charts[0].parts), card(t("Travel"), charts[1].parts)) : card(t("Speed"), el("p", t("Its samples are no longer kept."))),
      card(t("The distance that it needs"), working ? [
        el("p.small", t("For the upper bound of the stop, plus the guard's response and the control's delay.")), workingTable(working),
      ] : el("p", t("Unknown, since the stop has no upper bound."))));
    update();
  })().catch((error) => node.append(el("p.problem", explain(error))));
  return { title: t("Stop"), node, update };
}
