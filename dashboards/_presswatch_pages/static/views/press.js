import { get, ofPress } from "../api.js";
import { card, el, facts, link, show } from "../dom.js";
import { distanceDrawing } from "../drawings.js";
import { kindOf } from "../kinds.js";
import { DATE, later, ms, number, t, when } from "../locale.js";
import { margin } from "../margin.js";
import { TIMINGS, mark, stateMark, tone } from "../marks.js";
import { dueSoon } from "../plant/due.js";
import { permitLine, reasonList } from "../reasons.js";
import { every, refresher } from "../refresh.js";
import { alarmList } from "./alarms.js";
import { stopsTable } from "./stops.js";
import { outlookFacts } from "./trend.js";
import { trendCard } from "./trend_card.js";
import { maintenance, reports, switches } from "./upkeep.js";

const REMEDIES = {
  ringing: later("The encoder's drive is soft, and its ringing widens the bounds. Tighten the belt or chain, or couple the encoder directly to the shaft."),
  slip: later("The press stood and then moved on, and the end of that motion is hard to time. Have the brake or the valve inspected."),
  timing: later("The moment of the command limits the accuracy. Shorten the input's delay or the sample period. Without the sample buffer, have the PLC latch that moment as brake_clock."),
  sample_period: later("The time between samples limits the accuracy. Shorten the sample buffer's period, or without a buffer, poll faster."),
  noise: later("Noise in the position limits the accuracy. Check the sensor's shield, earth and mounting."),
  counts: later("The size of a count limits the accuracy. If the bounds are too wide, fit a finer encoder or scale."),
};

function linkHealth({ link: health, last_stop: stop, strokes, stops, standing }) {
  return [
    facts([
      [t("Signal"), health.state === "up" ? el("span.state", el("span.current", t("Live")), mark("stale", ".if-stale")) : mark("not_monitored")],
      stop && [t("Timed by"), t(TIMINGS[stop.timing])],
      stop && [t("Sample period"), ms(stop.sample_period_ms, 1)],
      stop?.stop_time_high_ms && [t("Doubt of the last stop"), `+${ms(stop.stop_time_high_ms - stop.stop_time_ms, 1)}`],
      stop?.noise_counts && [t("Noise at rest, counts"), number(stop.noise_counts, 1)],
      stop?.ringing_hz && [t("Ringing, Hz"), number(stop.ringing_hz)],
      [t("Strokes"), number(strokes)],
      [t("Stops"), number(stops)],
      [t("Last stop test"), when(standing.tested_at, DATE)],
    ]),
    [health.problem, ...health.notes, stop?.limited_by && t(REMEDIES[stop.limited_by]),
      !health.liveness_verified && t("Liveness is unverified: with no clock or heartbeat, a frozen PLC looks like a press at rest.")]
      .map((note) => note && el("p.small", note)),
  ];
}

const validUntil = ({ standing }) => (standing.test_superseded ? el("p", t("The stop test is superseded"))
  : standing.test_valid_until && el("p", t("The stop test runs out on {date}", { date: when(standing.test_valid_until, DATE) })));

export default function press({ id, signal }) {
  const [summary, alarms, drawing, health, outlook, stops] = Array.from({ length: 6 }, () => el("div"));
  const trend = trendCard(id, signal);
  const kind = () => kindOf(status);
  const [moverName, moverPlace, log, here] = [el("span"), el("div"), maintenance(id, kind), encodeURIComponent(id)];
  let [status, mover] = [];
  const refreshAlarms = refresher(() => get("alarms", { press: id, attention: true }), ({ items }) => show(alarms, alarmList(items)));
  const refreshStops = refresher(() => get(`${ofPress(id)}/stops`, { limit: 8 }), ({ items }) => show(stops, stopsTable(t("Last stops"), items, kind())));
  const refreshDrawing = refresher(() => get(`${ofPress(id)}/settings`), ({ guard }) => {
    const { required_distance_mm: required, installed_distance_mm: installed } = status.standing;
    show(drawing, guard.length > 0 && distanceDrawing(required, installed ?? Math.min(...guard.map((one) => one.distance_mm)), drawing.clientWidth || 400));
  });
  drawing.className = outlook.className = "figures";
  const stopCards = el("div.two.roomy",
    el("section.card", trend.parts, outlook),
    el("section.card", el("div.heading", el("h2", t("Last stops")), link(`#/stops/${here}`, t("All stops"))), stops));
  const node = el("div.stack", summary,
    el("div.three", card(moverName, moverPlace), card(t("Safety distance"), drawing), card(t("Link and timing"), health)),
    stopCards,
    card(t("Alarms"), alarms),
    el("div.two.roomy", log.node, reports(id)));

  function update(presses) {
    status = presses.find((one) => one.id === id);
    if (!status) return show(node, el("h1", t("No such press")));
    node.classList.toggle("lost", status.link.state !== "up");
    show(summary, el(`section.card.summary.edge-${tone(status.state)}`,
      el("div", el("h1", status.name), stateMark(status)),
      margin(status),
      el("div", permitLine(status),
        status.test_mode_until && el("p", t("Test mode until {time}", { time: when(status.test_mode_until) })),
        validUntil(status), dueSoon(status)),
      el("div.buttons", kind().hasStops && el("a.button", { href: `#/test/${here}`, "data-key": "test" }, t("Stop test")),
        el("a.button", { href: `#/kiosk/${here}`, "data-key": "kiosk" }, t("Kiosk")), switches(status)),
      reasonList(status)));
    stopCards.hidden = !kind().hasStops;
    if (!mover) {
      mover = kind().dial(id, signal);
      moverName.textContent = t(kind().dialTitle);
      moverPlace.append(mover.node);
    }
    mover.update(status.last_stop);
    show(health, linkHealth(status));
    show(outlook, el("div.wide", facts(outlookFacts(status))));
    refreshAlarms(performance.now());
    refreshStops(`${status.last_stop?.id} ${every(2)}`);
    if (kind().hasStops) trend.update(status);
    refreshDrawing(every(30));
    return log.update();
  }
  return { title: id, node, update };
}
