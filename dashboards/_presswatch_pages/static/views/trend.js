// A press's stop times against its limits, with the forecast.
import { chart } from "../chart.js";
import { el } from "../dom.js";
import { kindOf } from "../kinds.js";
import { later, ms, number, t, when, zoneOffsetS } from "../locale.js";
import { noForecast, tone } from "../marks.js";

const DAY_S = 86400;
const STEPS_S = [5, 10, 30, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600, DAY_S, 2 * DAY_S, 7 * DAY_S, 30 * DAY_S, 90 * DAY_S, 365 * DAY_S];
const CAUSES = {
  valve_or_exhaust: later("a slow valve or a clogged exhaust"),
  lining_or_oil: later("a worn or oily lining"),
  counterbalance: later("the counterbalance"),
  air_pressure: later("the air pressure"),
};
const OUTCOMES = { failed: "danger", inconclusive: "doubt" };

function tickFormat(stepS) {
  if (stepS > 30 * DAY_S) return { month: "2-digit", year: "numeric" };
  if (stepS >= DAY_S) return { day: "numeric", month: "short" };
  return stepS >= 6 * 3600 ? { weekday: "short", hour: "2-digit", minute: "2-digit" } : { timeStyle: stepS >= 60 ? "short" : "medium" };
}

export const worstOf = (point) => ["unsafe", "inconclusive", "warning"].find((verdict) => point[verdict] > 0) ?? "ok";

// The figure also has its period as `x`, its points and milestones in order of time as `items`, and each one's `height`.
export function trendChart({ points, zoom, days: periodDays, milestones, pointedS }, press, width) {
  if (!points.length && !zoom) return el("p", t("No stop has been recorded in this period."));
  const { permitted_time_ms: permitted, calculated_time_ms: calculated, outlook } = press;
  const [from, to] = zoom ?? [Date.now() / 1000 - periodDays * DAY_S, Infinity];
  const marked = milestones.filter(({ at_s: at }) => at >= from && at < to);
  const items = [...points, ...marked].sort((a, b) => a.at_s - b.at_s);
  const [first, last] = zoom ?? [items[0].at_s, points.at(-1).at_s];
  const span = Math.max(last - first, zoom ? 0 : 30);
  const days = !zoom && outlook.predicted_ms < permitted && outlook.days_left;
  const end = Math.max(last + span * (days ? 0.4 : 0), items.at(-1)?.at_s ?? last) + span * 0.02;
  const x = [first - span * 0.02, end];
  const longest = Math.max(0, ...points.map((point) => point.time_ms ?? point.low_ms));
  // A brake that never stopped would flatten all the rest, so such stops sit at the top edge.
  const top = 1.15 * Math.max(permitted, calculated ?? 0, Math.min(longest, 2 * permitted));
  const bottom = 0.85 * Math.min(permitted, ...points.map((point) => point.mean_ms ?? permitted));
  const inside = (value) => Math.max(bottom, Math.min(top, value));
  const towards = (left) => {
    const share = left == null ? 0 : Math.min(1, (end - last) / (left * DAY_S || 1));
    return [left == null ? end : Math.min(end, last + left * DAY_S), outlook.predicted_ms + share * (permitted - outlook.predicted_ms)];
  };
  const shape = (point) => worstOf(point) !== "ok" && tone(worstOf(point));
  const shapes = new Set([...points.map(shape), ...marked.map(({ kind }) => kind)]);
  // Maintenance goes under the tests, since a test often follows it at once.
  const height = (item) => ({ test: top, maintenance: top - (top - bottom) / 14 }[item.kind] ?? inside(item.time_ms ?? item.low_ms));
  const pointed = items.find((item) => item.at_s === pointedS);
  const figure = chart({
    width, height: 300, x, y: [bottom, top], xSteps: STEPS_S, xOffset: zoneOffsetS(last), xText: (at, step) => when(at, tickFormat(step)),
    label: t("Stop time; the longest was {time}", { time: ms(longest || null) }), yTitle: t("Stop time, ms"),
    legend: [
      ["dot", t("Longest stop, with its bounds")], days && ["forecast", t("Forecast, with its range")],
      calculated > bottom && ["guide", t("Calculated {time}", { time: ms(calculated, 1) })],
      shapes.has("caution") && ["caution", t("Warning")], shapes.has("doubt") && ["doubt", t("Inconclusive")], shapes.has("danger") && ["danger", t("Unsafe")],
      shapes.has("test") && ["test", t("Stop test")], shapes.has("maintenance") && ["maintenance", t("Maintenance")],
    ].filter(Boolean),
  }, (pen) => [
    days && pen.area("range", [[last, outlook.predicted_ms], towards(days.low), [towards(days.high)[0], towards(days.low)[1]], towards(days.high)]),
    days && pen.line("forecast", [[last, outlook.predicted_ms], towards(days.best)]),
    marked.map((one) => [pen.moment("milestone", one.at_s), pen.sign(one.kind, one.at_s, height(one), OUTCOMES[one.state])]),
    points.map((point) => point.high_ms != null && pen.line("bounds", [[point.at_s, inside(point.low_ms)], [point.at_s, inside(point.high_ms)]])),
    points.map((point) => !shape(point) && pen.dot(point.at_s, height(point))),
    pen.level("limit", permitted, t("Permitted {time}", { time: ms(permitted, 1) })),
    calculated > bottom && pen.line("guide", x.map((at) => [at, calculated])),
    // The worst go last, so that nothing covers them.
    ["caution", "doubt", "danger"].map((kind) => points.map((point) => shape(point) === kind && pen.sign(kind, point.at_s, height(point)))),
    pointed && pen.ring(pointed.at_s, height(pointed)),
  ]);
  return Object.assign(figure, { x, items, height });
}

export function outlookFacts({ outlook, kind }) {
  // Rounded down, as on the plant's page and in its report.
  const down = (value, digits) => number(Math.floor(value * 10 ** digits) / 10 ** digits, digits);
  const range = (left, digits) => `${down(left.best, digits)} (${left.high == null
    ? t("{low} or more", { low: down(left.low, digits) })
    : t("{low} to {high}", { low: down(left.low, digits), high: down(left.high, digits) })})`;
  return [
    [t(kindOf({ kind }).predictedStop), ms(outlook.predicted_ms)],
    outlook.strokes_left ? [t("Strokes left"), range(outlook.strokes_left, 0)] : [t("Forecast"), noForecast(outlook)],
    outlook.days_left && [t("Days left"), range(outlook.days_left, +(outlook.days_left.best < 10))],
    outlook.cause && [t("Likely cause"), t(CAUSES[outlook.cause])],
  ];
}
