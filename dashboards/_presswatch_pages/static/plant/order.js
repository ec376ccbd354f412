// How presses are ranked. A lower rank is worse, and what is unknown never ranks as good.
import { monitorTime } from "../api.js";
import { kindOf } from "../kinds.js";
import { later } from "../locale.js";
import { WORST_FIRST } from "../marks.js";

const DAY_MS = 864e5;
const WEEK_DAYS = 7;

// Each rank starts with one of these, and a known figure follows it.
const [BAD, UNKNOWN, KNOWN, NONE] = [0, 1, 2, 3];

export const isLost = (press) => press.link.state !== "up";
export const marginIsGone = (press) => press.margin_mm < 0 || press.margin_ms < 0;
// Out of sight, or blocked by a fault. Good figures are then only the last known.
export const inDoubt = (press) => isLost(press) || press.reasons.some((reason) => reason.blocks_permit && reason.code !== "out_of_service");

// A guard that was only moved costs the certificate, and needs no test now.
export const needsTest = (press) => Boolean(press.standing.test_due) || (press.standing.test_superseded && (press.state === "unsafe" || marginIsGone(press)));

// By the monitor's clock, since a panel's may be wrong. The status of a silent monitor's press can be weeks old.
export function daysToTest(press) {
  const until = press.standing.test_valid_until;
  return until && (Date.parse(until) - (isLost(press) ? monitorTime.ms : Date.parse(press.at))) / DAY_MS;
}

export const dueThisWeek = (press) => needsTest(press) || (daysToTest(press) ?? Infinity) <= WEEK_DAYS;

export const PROSPECTS = {
  failed: later("Unsafe, or at the limit"),
  wearing: later("Wearing towards the limit"),
  unknown: later("No forecast can be made"),
  steady: later("No wear found"),
  none: later("No stop to forecast"),
};

const FEWEST_POINTS = 8;

export function wearProspect(press) {
  const { outlook, permitted_time_ms: permitted } = press;
  if (marginIsGone(press) || (permitted && outlook.predicted_ms >= permitted) || outlook.strokes_left?.best === 0) return "failed";
  if (!kindOf(press).hasStops) return "none";
  if (outlook.days_left) return "wearing";
  const steady = outlook.trend === "no_trend" && outlook.history_ms.length >= FEWEST_POINTS;
  return steady && !inDoubt(press) && press.margin_mm != null ? "steady" : "unknown";
}

export const prospect = (press) => (press.state === "unsafe" ? "failed" : wearProspect(press));

function marginRank(press) {
  if (marginIsGone(press)) return [BAD, press.margin_mm];
  return press.margin_mm == null || inDoubt(press) ? [UNKNOWN, press.margin_mm ?? 0] : [KNOWN, press.margin_mm];
}

function limitRank(press) {
  const band = { failed: BAD, unknown: UNKNOWN, wearing: KNOWN }[wearProspect(press)] ?? NONE;
  return [band, press.outlook.days_left?.best ?? 0];
}

function testRank(press) {
  const until = press.standing.test_valid_until;
  if (needsTest(press)) return [BAD, 0];
  if (until) return [KNOWN, Date.parse(until)];
  return [kindOf(press).hasStops ? UNKNOWN : NONE, 0];
}

const figureRank = (value) => (value == null ? [UNKNOWN, 0] : [KNOWN, value]);

// `past` is the press's row of the plant's table, if that has come.
export const RANKS = {
  name: (press) => [press.name],
  location: (press) => [press.location ? KNOWN : NONE, press.location ?? ""],
  state: (press) => [WORST_FIRST.indexOf(press.state), ...marginRank(press)],
  margin: marginRank,
  limit: limitRank,
  test: testRank,
  maintenance: (_, past) => figureRank(past?.last_maintenance && Date.parse(past.last_maintenance)),
  monitored: (_, past) => figureRank(past?.monitored_percent),
};

export const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function compare(a, b) {
  for (const [n, part] of a.entries()) {
    const order = typeof part === "string" ? byName(part, b[n]) : part - b[n];
    if (order) return order;
  }
  return 0;
}

// Equals go worst first, and then in the file's order, so that they do not swap places.
export function sorted(presses, key, pasts) {
  const ranked = presses.map((press) => [[...RANKS[key](press, pasts?.get(press.id)), ...RANKS.state(press)], press]);
  return ranked.sort(([a], [b]) => compare(a, b)).map(([, press]) => press);
}

export const worstFirst = (presses) => sorted(presses, "state");
