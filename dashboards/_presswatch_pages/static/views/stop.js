import { explain, get } from "../api.js";
import { chart } from "../chart.js";
import { card, el, facts, link, show } from "../dom.js";
import { TIMINGS, TRIGGERS, alarmName, mark } from "../marks.js";
import { degrees, later, length, millimetres, ms, number, t, when } from "../voice.js";
import { workingTable } from "./calculator.js";

const DOUBTS = {
  samples_missing: later("samples were missing during it"),
  command_unseen: later("its brake command came while there were no samples"),
  stopped_dead: later("the count stopped dead with no slowing, as a frozen encoder's does"),
  no_motion: later("the encoder showed no motion although the clutch was engaged"),
  restarted: later("the press was restarted before it stood still"),
  never_stopped: later("the crank did not come to rest"),
  cut_short: later("the samples ended before the crank stood still"),
  jumped: later("the position jumped during it"),
  signal_fault: later("it was made while the position signal had a fault"),
  command_late: later("the press slows too soon after the brake signal, so that signal is late. Read it closer to the valve, or set input_delay_ms"),
  too_fast: later("it began at a speed that this press cannot have. Check the units of time and position, and the full speed in the settings"),
  too_slow: later("it took too long for so low a speed. Check the units of time and position, and then the brake"),
  bounds_straddle_limit: later("it may have been past a limit, given the doubt in measuring it"),
};
const RAM_DOUBTS = {
  ...DOUBTS,
  command_unseen: later("its stop command came while there were no samples"),
  stopped_dead: later("the count stopped dead with no slowing, as a frozen scale's does"),
  no_motion: later("the scale showed no motion although the ram was told to move"),
  never_stopped: later("the ram did not come to rest"),
  cut_short: later("the samples ended before the ram stood still"),
  command_late: later("the ram slows too soon after the stop signal, so that signal is late. Read it closer to the valve, or set input_delay_ms; if the ram changes to its slow speed there, set slow_from_mm"),
};

const travels = (curve) => curve.time_ms.map((time, n) => [time, (curve.travel_mm ?? curve.travel_deg)[n]]);

// Over 12 ms, since one step shows little but the encoder's resolution.
function speeds({ time_ms: times, travel_deg: angles, travel_mm: lengths }) {
  const [points, travel, unit] = lengths ? [[], lengths, 1000] : [[], angles, 1000 / 6];
  for (let from = 0, to = 1; to < times.length; to += 1) {
    while (times[to] - times[from + 1] >= 12) from += 1;
    if (times[to] - times[from] >= 12) points.push([(times[from] + times[to]) / 2, (travel[to] - travel[from]) / (times[to] - times[from]) * unit]);
  }
  return points;
}

function curveChart(stop, curves, pointsOf, yTitle, width) {
  const [own, baseline] = curves.map((curve) => curve && pointsOf(curve));
  const values = [...own, ...baseline ?? []].map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(1, ...values)];
  const y = [low - (high - low) * 0.04, high * 1.08];
  const x = [-65, 1.05 * Math.max(stop.permitted_time_ms, own.at(-1)?.[0] ?? 1)];
  const { stop_time_low_ms: earliest, stop_time_high_ms: latest } = stop;
  const isRam = Boolean(curves[0].travel_mm);
  return chart({
    width, x, y, yTitle, label: yTitle, xTitle: isRam ? t("Time from the stop command, ms") : t("Time from the brake command, ms"),
    legend: [["data", t("This stop")], baseline && ["baseline", isRam ? t("Stop test") : t("Stop test at 90°")], latest && ["band", t("Standstill, in its bounds")]].filter(Boolean),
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

function details(stop, isRam) {
  const motion = isRam ? [
    [t("From position"), millimetres(stop.start_position_mm, 1)], [t("Overtravel"), millimetres(stop.overtravel_mm, 2)],
    [t("Speed, mm/s"), number(stop.speed_mm_s, 1)],
  ] : [
    [t("From angle"), degrees(stop.start_angle_deg, 1)], [t("Travel"), degrees(stop.stop_angle_deg, 1)],
    stop.overrun_deg != null && [t("Overrun"), degrees(stop.overrun_deg, 1)], [t("Strokes/min"), number(stop.speed_spm, 1)],
  ];
  return facts([
    [t("Stop time"), ms(stop.stop_time_ms, 1)],
    [t("Bounds"), `${ms(stop.stop_time_low_ms, 1)} – ${ms(stop.stop_time_high_ms, 1)}`],
    [t("Reaction"), ms(stop.reaction_ms, 1)], [t("Deceleration"), ms(stop.deceleration_ms, 1)],
    !isRam && [t("Calculated"), `${ms(stop.calculated_time_ms, 1)}, ${degrees(stop.calculated_angle_deg, 1)}`],
    [t("Permitted"), ms(stop.permitted_time_ms, 1)],
    [t("Trigger"), t(TRIGGERS[stop.trigger])], ...motion, [t("Timed by"), t(TIMINGS[stop.timing])],
    stop.control_delay_ms && [t("Control delay"), ms(stop.control_delay_ms, 1)],
    [t("Standstill"), stop.standstill_rpm ? t("below {n} rpm", { n: number(stop.standstill_rpm, 1) }) : t("zero speed")],
    [t("Required"), length(stop.required_distance_mm, Math.ceil)], [t("Installed"), length(stop.installed_distance_mm, Math.floor)],
  ]);
}

export default function stopView({ id }) {
  const [node, speed, travel, name] = [el("div.stack", el("h1", t("Stop"))), el("div"), el("div"), el("span")];
  let [stop, curves, names, isRam] = [];
  function update(presses) {
    names = presses ?? names;
    if (!curves) return;
    show(name, names?.find((press) => press.id === stop.press)?.name ?? stop.press);
    if (!curves[0]) return show(speed, el("p", t("Its samples are no longer kept.")));
    show(speed, curveChart(stop, curves, speeds, isRam ? t("Speed, mm/s") : t("Speed, strokes/min"), speed.clientWidth));
    show(travel, curveChart(stop, curves, travels, isRam ? t("Travel from the command, mm") : t("Travel from the command, °"), travel.clientWidth));
  }
  (async () => {
    const path = `stops/${encodeURIComponent(id)}`;
    stop = await get(path);
    isRam = (await get(`settings/${stop.settings}`)).kind === "hydraulic";
    const optional = (promise) => promise?.catch(() => null);
    const [working, ...both] = await Promise.all([stop.stop_time_high_ms && get(`${path}/working`), optional(get(`${path}/curve`)), optional(baselineOf(stop))]);
    show(node,
      el("div.heading", el("h1", link(`#/press/${encodeURIComponent(stop.press)}`, name), ` · ${when(stop.at)}`),
        el("p.line", mark(stop.verdict), stop.findings.map(alarmName).join(" · "))),
      card(t("Stop"), stop.doubt && el("p", t("In doubt: {cause}.", { cause: t((isRam ? RAM_DOUBTS : DOUBTS)[stop.doubt]) })), el("div.wide", details(stop, isRam))),
      el("div.two.even", card(t("Speed"), speed), card(t("Travel"), travel)),
      card(t("The distance that it needs"), working ? [
        el("p.small", t("For the upper bound of the stop, plus the guard's response and the control's delay.")), workingTable(working),
      ] : el("p", t("Unknown, since the stop has no upper bound."))));
    curves = both;
    update();
  })().catch((error) => node.append(el("p.problem", explain(error))));
  return { title: t("Stop"), node, update };
}
