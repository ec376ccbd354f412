// The card that holds a press's trend: its period, the zoom, and what is pointed at.
import { get, ofPress } from "../api.js";
import { chosen, keep, moment, pageAddress } from "../choices.js";
import { el, link, show } from "../dom.js";
import { button, choice } from "../forms.js";
import { SYSTEMS } from "../kinds.js";
import { later, ms, number, t, when } from "../locale.js";
import { mark } from "../marks.js";
import { chartFrame, nearest } from "../pointing.js";
import { every, refresher } from "../refresh.js";
import { trendChart, worstOf } from "./trend.js";

const PERIODS = { "0.042": later("Last hour"), "1.0": later("Last day"), "30.0": later("Last 30 days"), "36500.0": later("All") };
const LEAST_SPAN_S = 10;
const REACH_PX = 8;
const URGENCY = { ok: 0, warning: 1, inconclusive: 2, unsafe: 3 };

function describe(id, item) {
  if (item.kind === "maintenance") return [el("b", t("Maintenance")), when(item.at_s), `${t(SYSTEMS[item.system])}: ${item.work}`];
  if (item.kind === "test") return [link(pageAddress("test", id), t("Stop test")), when(item.at_s), item.state === "passed" ? t("It passed at the time") : mark(item.state)];
  const time = item.time_ms == null ? `≥ ${ms(item.low_ms, 1)}` : ms(item.time_ms, 1);
  const own = [link(`#/stop/${item.stop_id}`, when(item.at_s)), el("b", time), item.high_ms != null && `${ms(item.low_ms, 1)} – ${ms(item.high_ms, 1)}`];
  if (item.stops === 1) return [...own, mark(worstOf(item))];
  const list = (verdict, ...words) => link(pageAddress("stops", id, { verdict, from_s: item.from_s, to_s: item.to_s }), words);
  return [...own, list("", t("The longest of {n} stops", { n: number(item.stops) })),
    ...["unsafe", "inconclusive", "warning"].map((verdict) => item[verdict] > 0 && list(verdict, mark(verdict), ` × ${number(item[verdict])}`))];
}

// The stop that gave a point its mark, which need not be its longest.
async function markedStop(id, point) {
  const verdict = worstOf(point);
  if (point.stops === 1 || (await get(`stops/${point.stop_id}`)).verdict === verdict) return point.stop_id;
  const { items } = await get(`${ofPress(id)}/stops`, { verdict, from_s: point.from_s, to_s: point.to_s, limit: 1 });
  return items[0]?.id ?? point.stop_id;
}

export function trendCard(id, signal) {
  const given = chosen();
  const period = choice(t("Period"), "days", PERIODS, given.days in PERIODS ? given.days : "30.0");
  let zoom = moment(given.from_s) < moment(given.to_s) ? [moment(given.from_s), moment(given.to_s)] : null;
  let [status, figure, shown, pointedS] = [];
  let milestones = [];

  const query = () => (zoom ? { from_s: zoom[0], to_s: zoom[1] } : { days: period.control.value });
  const wanted = () => JSON.stringify(query());
  // The points come with their own period, so that they are never drawn on another's axis.
  async function load() {
    const asked = { zoom, days: period.control.value, key: wanted() };
    return { ...asked, points: (await get(`${ofPress(id)}/trend`, query())).items };
  }
  const refreshPoints = refresher(load, (loaded) => { shown = loaded; });
  const refreshMilestones = refresher(() => get(`${ofPress(id)}/milestones`), ({ items }) => { milestones = items; });
  const items = () => figure?.items ?? [];
  const pointed = () => items().find((item) => item.at_s === pointedS);

  function draw() {
    if (!shown || signal.aborted) return;
    figure = trendChart({ ...shown, milestones, pointedS }, status, frame.width());
    frame.draw(figure);
    const item = pointed();
    show(readout, item ? describe(id, item).map((part) => part && el("span", part))
      : el("span.small", t("Point at a stop to read it, and drag across the chart to zoom. Keys: ← → + − Enter Esc.")));
    show(range, shown.zoom && `${when(shown.zoom[0])} – ${when(shown.zoom[1])}`);
  }

  async function refresh() {
    if (!status) return;
    const last = shown;
    await refreshPoints(`${wanted()} ${every(3)}`);
    if (signal.aborted) return;
    draw();
    if (shown !== last && shown.key !== wanted()) await refresh();
  }

  function look(span) {
    const [middle, half] = span ? [(span[0] + span[1]) / 2, Math.max(span[1] - span[0], LEAST_SPAN_S) / 2] : [];
    zoom = span && [Math.max(0, Math.floor(middle - half)), Math.min(Math.max(Math.ceil(middle + half), LEAST_SPAN_S), 1e10)];
    keep("press", id, { days: period.control.value, ...query() });
    refresh();
  }

  // `scale` widens the view about what is pointed at, and `shift` moves it by a share of its width.
  function move(scale, shift = 0) {
    const view = zoom ?? figure?.x;
    if (!view) return;
    const about = pointed()?.at_s ?? (zoom ? (view[0] + view[1]) / 2 : items().at(-1).at_s);
    look(view.map((at) => about + (at - about) * scale + shift * (view[1] - view[0])));
  }

  function point(item) {
    if (item?.at_s === pointedS) return;
    pointedS = item?.at_s;
    draw();
  }

  // Points can be closer together than a hand can aim, so the worst within reach wins.
  // A milestone shares its moment with stops, so it must be pointed at in height too.
  function pointAt(at, timeMs) {
    const reaches = (gap, unitsAt) => Math.abs(gap / (unitsAt(REACH_PX) - unitsAt(0)));
    function distance(item) {
      const away = reaches(item.at_s - at, figure.xAt);
      if (item.kind) return Math.hypot(away, reaches(figure.height(item) - timeMs, figure.yAt)) - 1.5;
      return away < 1 ? away - URGENCY[worstOf(item)] : away;
    }
    point(nearest(items(), distance));
  }

  const after = (item) => !(item.at_s <= pointed()?.at_s);
  const before = (item) => !(item.at_s >= pointed()?.at_s);
  const bad = (item) => !item.kind && worstOf(item) !== "ok";

  async function open() {
    const item = pointed();
    if (item?.kind === "test") location.hash = pageAddress("test", id);
    if (!item?.stop_id) return;
    const stop = await markedStop(id, item).catch(() => item.stop_id);
    if (!signal.aborted) location.hash = `#/stop/${stop}`;
  }

  const frame = chartFrame(t("Stop time"), {
    onPoint: pointAt, onClick: open, onDrag: (...span) => look(span),
    keys: {
      ArrowLeft: () => point(items().findLast(before) ?? pointed()), ArrowRight: () => point(items().find(after) ?? pointed()),
      PageUp: () => point(items().filter(bad).findLast(before) ?? pointed()), PageDown: () => point(items().filter(bad).find(after) ?? pointed()),
      Home: () => point(items()[0]), End: () => point(items().at(-1)),
      "+": () => move(1 / 3), "=": () => move(1 / 3), "-": () => move(3), Escape: () => look(null), Enter: open,
    },
  });
  const [readout, range] = [el("div.line.readout", { role: "status" }), el("p.small")];
  const sign = (text, label, action) => Object.assign(button(text, action), { ariaLabel: label, title: label });
  const controls = el("div.fields.row", period, el("div.buttons",
    sign("+", t("Zoom in"), () => move(1 / 3)), sign("−", t("Zoom out"), () => move(3)),
    sign("←", t("Earlier"), () => move(1, -0.5)), sign("→", t("Later"), () => move(1, 0.5)), button(t("Whole period"), () => look(null))));
  period.addEventListener("change", () => look(null));

  function update(press) {
    status = press;
    refreshMilestones(`${press.standing.tested_at} ${press.standing.test_superseded} ${every(20)}`).then(draw);
    refresh();
  }
  return { parts: [el("div.heading", el("h2", t("Stop time")), controls), range, frame.node, readout], update };
}
