// What the statuses lack: each press's last maintenance, and its share of time monitored.
import { get } from "../api.js";

// These change slowly, and cost the monitor queries.
const PERIOD_MS = 60_000;
const RETRY_MS = 10_000;

// Returns a function that gives them by press, and asks again when they are old. Without an answer they are unknown.
export function pastsSource(arrived) {
  let [pasts, dueMs] = [new Map(), 0];
  async function load() {
    dueMs = performance.now() + PERIOD_MS;
    const reply = await get("plant").catch(() => null);
    if (!reply) dueMs = performance.now() + RETRY_MS;
    pasts = new Map(reply?.items.map(({ id, last_maintenance, monitored_percent }) => [id, { last_maintenance, monitored_percent }]));
    arrived();
  }
  return () => {
    if (performance.now() >= dueMs && !document.hidden) load();
    return pasts;
  };
}
