// States, verdicts and severities. Colour is for the abnormal only, and never without a shape and a word.
import { el, svg } from "./dom.js";
import { later, number, t } from "./locale.js";

export const SHAPES = {
  danger: "M5 1h6l4 4v6l-4 4H5l-4-4V5z",
  caution: "M8 1l7.5 14H.5z",
  doubt: "M8 .5L15.5 8 8 15.5 .5 8z",
  idle: "M2 2h4v12H2zM10 2h4v12h-4z",
  calm: "M1.5 9l2-2 3 3 6-7 2 2-8 9z",
};

const MARKS = {
  unsafe: ["danger", later("Unsafe")],
  not_monitored: ["doubt", later("Not monitored")],
  not_verified: ["doubt", later("Not verified")],
  warning: ["caution", later("Warning")],
  out_of_service: ["idle", later("Out of service")],
  ok: ["calm", later("OK")],
  inconclusive: ["doubt", later("Inconclusive")],
  critical: ["danger", later("Critical")],
  high: ["doubt", later("High")],
  stale: ["doubt", later("Stale")],
  proven: ["calm", later("Proven")],
  unproven: ["caution", later("Unproven")],
  failing: ["doubt", later("Failing")],
  passed: ["calm", later("Passed")],
  superseded: ["doubt", later("Superseded")],
  replaced: ["idle", later("Superseded")],
  failed: ["danger", later("Failed")],
  cancelled: ["idle", later("Cancelled")],
  running: ["idle", later("Running")],
};

export const WORST_FIRST = Object.keys(MARKS).slice(0, 6);
export const tone = (name) => MARKS[name][0];

export function mark(name, extra = "") {
  const [shape, word] = MARKS[name];
  const icon = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: SHAPES[shape] }));
  return el(`span.mark.${shape}${extra}`, icon, t(word));
}

// The style sheet shows the second mark in place of the first when the page loses the service.
export function stateMark(press) {
  return el("span.state", mark(press.state, press.state === "unsafe" ? "" : ".current"), mark("stale", ".if-stale"));
}

/** Why an outlook has no strokes left in it. */
export function noForecast(outlook) {
  if (outlook.step_ms) return t("Sudden change");
  if (outlook.trend === "step") return t("Stops have lengthened");
  return outlook.history_ms.length < 8 ? t("Too few stops yet") : t("No trend");
}

export function forecast({ outlook, permitted_time_ms: permitted }) {
  const days = outlook.days_left;
  if ((permitted && outlook.predicted_ms >= permitted) || outlook.strokes_left?.best === 0) return t("At the limit");
  if (!outlook.strokes_left) return noForecast(outlook);
  if (!days || days.best < 2) return t("Rising: about {n} strokes left", { n: number(outlook.strokes_left.best) });
  return t("Rising: about {n} days left", { n: number(Math.floor(days.best)) });
}

export const ALARMS = {
  safety_distance: later("Safety distance"),
  top_overrun: later("Top overrun"),
  storage_failed: later("Storage failed"),
  database_offline: later("Database offline"),
  delivery_failed: later("Delivery failing"),
  claimed_twice: later("Claimed by two monitors"),
  falling_behind: later("Monitor falling behind"),
  distance_short: later("Distance too short"),
  margin_lost: later("Margin lost"),
  stops_unmeasured: later("Stops not measured"),
  signal_lost: later("Signal lost"),
  stop_unverified: later("Stop not verified"),
  stop_test_due: later("Stop test due"),
  stop_time: later("Stop time"),
  stop_angle: later("Stop angle"),
  control_delay: later("Control delay"),
  wear_limit: later("Wear near the limit"),
  step_change: later("Sudden change"),
  motion_while_braked: later("Motion with the brake on"),
  no_motion: later("No motion"),
  slow_engagement: later("Slow clutch"),
  reversal: later("Reversal"),
  position_jump: later("Position jump"),
  top_moved: later("Top has moved"),
  overspeed: later("Overspeed"),
  guard_no_stop: later("No stop on the curtain"),
  low_air: later("Low air pressure"),
  repeat_stroke: later("Repeat stroke"),
  trip_distance: later("Two-hand trip distance"),
  valve_fault: later("Safety valve"),
  overtravel: later("Overtravel"),
  ram_drift: later("Ram drift"),
  slow_speed: later("Slow speed exceeded"),
  overload: later("Overload"),
  force_unread: later("Force unreadable"),
  scale_range: later("Outside the stroke"),
};
export const alarmName = (code) => t(ALARMS[code] ?? code);

export const TRIGGERS = { top: later("Top"), guard: later("Guard"), emergency: later("Emergency"), other: later("Other") };
export const TIMINGS = {
  host: later("the monitor's polls"),
  plc_clock: later("the PLC's clock"),
  buffer: later("the PLC's buffer"),
  trace: later("a recording"),
};
