// All of a press's stops, by verdict, trigger and period.
import { explain, get, ofPress } from "../api.js";
import { chosen, keep, moment, pageAddress } from "../choices.js";
import { el, link, show, table } from "../dom.js";
import { button, choice, field, valuesOf } from "../forms.js";
import { kindOf } from "../kinds.js";
import { later, length, localTime, ms, t, unixTime, when } from "../locale.js";
import { TRIGGERS, mark } from "../marks.js";

const PAGE = 50;
const ANY = { "": later("All") };
const VERDICTS = { unsafe: later("Unsafe"), inconclusive: later("Inconclusive"), warning: later("Warning"), ok: later("OK") };

export function stopsTable(label, stops, { unit, start, travel }) {
  if (!stops.length) return el("p", t("No stop has been recorded yet."));
  return table(label,
    [t("Time"), `>${t("Stop time")}`, t("Verdict"), t("Trigger"), `>${t(start.label)}`, `>${t(travel.label)}`, `>${t("Needs")}`],
    stops.map((stop) => [link(`#/stop/${stop.id}`, when(stop.at)), ms(stop.stop_time_ms, 1), mark(stop.verdict), t(TRIGGERS[stop.trigger]),
      unit(stop[start.field]), unit(stop[travel.field], 1), length(stop.required_distance_mm, Math.ceil)]));
}

export default function stops({ id, signal }) {
  const given = chosen();
  const period = { from_s: moment(given.from_s), to_s: moment(given.to_s) };
  const time = (label, name) => field(label, name, { type: "datetime-local", step: 1, required: false, max: "2999-12-31T23:59", value: period[name] && localTime(period[name]) });
  const filters = el("form.fields.row", { onchange: filter },
    choice(t("Verdict"), "verdict", { ...ANY, ...VERDICTS }, given.verdict), choice(t("Trigger"), "trigger", { ...ANY, ...TRIGGERS }, given.trigger),
    time(t("From"), "from_s"), time(t("To"), "to_s"));
  const [name, list, place] = [el("span", id), el("div"), el("p", { role: "status" })];
  const [newer, older] = [button(t("Newer"), () => load(cursors.slice(0, -1))), button(t("Older"), () => load([...cursors, page.next]))];
  // Each page after the first has a cursor.
  let cursors = given.cursors?.match(/\d+/g) ?? [];
  let [status, page, asked] = [];

  function filter({ target }) {
    if (target.name in period) period[target.name] = target.value ? unixTime(target.value) : undefined;
    load([]);
  }

  async function load(wanted) {
    const query = { ...valuesOf(filters), ...period };
    asked = query;
    const answer = await get(`${ofPress(id)}/stops`, { ...query, limit: PAGE, cursor: wanted.at(-1) }).catch((error) => ({ error }));
    if (asked !== query || signal.aborted) return;
    [page, cursors] = [answer, wanted];
    keep("stops", id, { ...query, cursors: cursors.join("-") });
    const focused = document.activeElement;
    [newer.disabled, older.disabled] = [cursors.length === 0, !page.next];
    if (focused.disabled) (focused === newer ? older : newer).focus();
    draw();
  }

  function draw() {
    if (page?.error) return [show(list, el("p.problem", explain(page.error))), show(place)];
    if (!page || !status) return null;
    const first = cursors.length * PAGE;
    show(place, page.items.length ? t("Stops {first} to {last}, the latest first", { first: first + 1, last: first + page.items.length }) : t("No stop matches."));
    return show(list, page.items.length > 0 && stopsTable(t("Stops"), page.items, kindOf(status)));
  }

  function update(presses) {
    if (status) return;
    status = presses.find((one) => one.id === id);
    show(name, status?.name ?? id);
    draw();
  }
  newer.disabled = older.disabled = true;
  load(cursors);
  const node = el("div.stack", el("h1", link(pageAddress("press", id), name), ` · ${t("Stops")}`),
    el("section.card", filters, el("div.heading", place, el("div.buttons", newer, older)), list));
  return { title: t("Stops"), node, update };
}
