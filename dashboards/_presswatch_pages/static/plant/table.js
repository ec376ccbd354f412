// The plant as a table. All but the last two columns come from the statuses, and are as fresh as a tile.
import { el, link, show } from "../dom.js";
import { button } from "../forms.js";
import { kindOf } from "../kinds.js";
import { DATE, later, length, number, t, when } from "../locale.js";
import { forecast, stateMark } from "../marks.js";
import { firstReason } from "../reasons.js";
import { dueSoonText, flag } from "./due.js";
import { list } from "./list.js";
import { inDoubt, isLost, marginIsGone, needsTest, wearProspect } from "./order.js";
import { shownOf } from "./tiles.js";

const note = (text) => text && el("span.small", text);
const unknown = (text) => el("i.unknown", text);

function marginCell(press) {
  if (press.margin_mm == null) return unknown(t("not verified"));
  const figure = el("b", length(press.margin_mm, Math.floor));
  const basis = press.standing.basis === "prediction" && t("predicted");
  if (marginIsGone(press)) return [flag("danger", figure), note(basis)];
  return [figure, note(inDoubt(press) ? t("last known") : basis)];
}

function limitCell(press) {
  const days = press.outlook.days_left;
  return {
    failed: () => flag("danger", t("At the limit")),
    wearing: () => [el("b", number(Math.floor(days.best))), note(t("as few as {n}", { n: number(Math.floor(days.low)) }))],
    unknown: () => [unknown(t("unknown")), forecast(press) !== t("No trend") && note(forecast(press))],
    steady: () => el("span.also", t("No trend")),
    none: () => t("Does not apply"),
  }[wearProspect(press)]();
}

function testCell(press) {
  const { test_due: due, test_valid_until: until, test_due_soon: soon, test_superseded: superseded } = press.standing;
  if (due) return flag("doubt", due === "never_tested" ? t("Never tested") : t("Due now"));
  if (needsTest(press)) return flag("doubt", t("Superseded"));
  const day = superseded ? [el("div", t("Superseded")), note(t("new test by {date}", { date: when(until, DATE) }))] : when(until, DATE);
  if (until) return [day, soon && flag("caution", dueSoonText(press))];
  return kindOf(press).hasStops ? unknown(t("unknown")) : t("Does not apply");
}

function maintenanceCell(_, past) {
  if (!past) return unknown(t("unknown"));
  return past.last_maintenance ? when(past.last_maintenance, { ...DATE, timeZone: "UTC" }) : unknown(t("none recorded"));
}

const monitoredCell = (_, past) => (past?.monitored_percent == null ? unknown(t("unknown")) : el("span.also", `${number(past.monitored_percent, 1)}\u00a0%`));

// By their keys in RANKS. A column of `figures` is struck through when the page is stale.
export const COLUMNS = {
  name: { heading: later("Press"), cell: (press) => link(`#/press/${encodeURIComponent(press.id)}`, press.name) },
  location: { heading: later("Location"), cell: (press) => press.location },
  state: { heading: later("State"), cell: (press) => [stateMark(press), note(firstReason(press))] },
  margin: { heading: later("Margin"), cell: marginCell, figures: true },
  limit: { heading: later("Days to the limit"), cell: limitCell, figures: true },
  test: { heading: later("Next stop test"), cell: testCell },
  maintenance: { heading: later("Last maintenance"), cell: maintenanceCell },
  monitored: { heading: later("Time monitored"), cell: monitoredCell },
};

function row(press, past) {
  return el(isLost(press) ? "tr.lost" : "tr", { "data-press": press.id }, Object.entries(COLUMNS).map(([key, { heading, cell, figures }]) =>
    el(key === "name" ? "th" : "td", { scope: key === "name" && "row", "data-column": key, "data-label": t(heading) },
      el(figures ? "div.figures" : "div", [cell(press, past)]))));
}

const groupRow = (text) => el("tr.group", el("th", { colspan: Object.keys(COLUMNS).length }, text));

export function table(view, change) {
  const [head, body] = [el("tr"), el("tbody")];
  const draw = list(body);
  const sortBy = (key) => change({ sort: key, order: view.sort === key && view.order === "up" ? "down" : "up" });
  function update(groups, _, pasts) {
    show(head, Object.entries(COLUMNS).map(([key, { heading }]) => el("th",
      { scope: "col", "data-column": key, "aria-sort": view.sort === key && (view.order === "up" ? "ascending" : "descending") },
      button(t(heading), () => sortBy(key), `sort ${key}`))));
    draw(groups.flatMap(({ key, title, presses }) => [
      ...title ? [{ key: `group ${key}`, facts: [title, presses.length], build: () => groupRow(`${title} (${presses.length})`) }] : [],
      ...presses.map((press) => {
        const past = pasts.get(press.id);
        return { key: press.id, facts: [shownOf(press), past ?? null], build: () => row(press, past) };
      }),
    ]));
  }
  return { node: el("table.plant", { "aria-label": t("Presses") }, el("thead", head), body), update };
}
