// The count of alarms, on every page. A count that may be old is never shown.
import { get, pressName, session } from "./api.js";
import { el, link, show } from "./dom.js";
import { number, t } from "./locale.js";
import { alarmName, mark } from "./marks.js";

const POLL_MS = 1000;
const STALE_MS = 4000;

let summary = null;
let heardMs = 0;

// Apart from the statuses, which must not wait for the alarms of other monitors.
export async function pollAlarms() {
  const askedMs = Date.now();
  const reply = session.may_view && await get("alarms/summary").catch(() => null);
  if (reply) [summary, heardMs] = [reply, askedMs];
  setTimeout(pollAlarms, POLL_MS);
}

function counts(presses) {
  const { gravest, incidents, active_alarms: active, unacknowledged_incidents: waiting } = summary;
  // Such a press may have no alarm only because nothing watches it.
  const unseen = presses.filter((press) => press.state === "not_monitored" || (press.in_service && press.link.state !== "up")).length;
  return [
    gravest && mark(gravest.severity),
    el("b", t("Active alarms: {n}", { n: number(active) })),
    incidents > 0 && link("#/alarms", t("Incidents: {n}", { n: number(incidents) })),
    waiting > 0 && el("b.waiting", t("Unacknowledged: {n}", { n: number(waiting) })),
    unseen > 0 && el("b", t("Presses not monitored: {n}", { n: number(unseen) })),
    gravest && el("span.gravest", alarmName(gravest.code), gravest.press && ` · ${pressName(gravest.press)}`),
  ];
}

// `presses` is null while their statuses are stale.
export function drawBanner(presses) {
  const current = presses && summary && Math.abs(Date.now() - heardMs) < STALE_MS;
  show(document.getElementById("alarm-banner"), session.may_view && (current ? counts(presses) : el("b.unknown", t("Active alarms: unknown"))));
}
