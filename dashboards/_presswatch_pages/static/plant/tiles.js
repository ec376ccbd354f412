// The plant as tiles.
import { sparkline } from "../chart.js";
import { el, link } from "../dom.js";
import { t } from "../locale.js";
import { margin } from "../margin.js";
import { alarmName, forecast, stateMark, tone } from "../marks.js";
import { firstReason } from "../reasons.js";
import { dueSoon, dueSoonText } from "./due.js";
import { list } from "./list.js";
import { inDoubt } from "./order.js";

const MOST_LARGE = 12;

function tile(press) {
  return el(`li.tile.edge-${tone(press.state)}`, { "data-press": press.id },
    el("h2", link(`#/press/${encodeURIComponent(press.id)}`, press.name)),
    stateMark(press),
    dueSoon(press),
    margin(press),
    el("p.trend.figures", sparkline(press.outlook.history_ms), !(inDoubt(press) && forecast(press) === t("No trend")) && forecast(press)),
    press.alarms.length > 0 && el("p.alarm-names", press.alarms.slice(0, 2).map(alarmName).join(" · "),
      press.alarms.length > 2 && ` +${press.alarms.length - 2}`),
    el("p.why", firstReason(press)));
}

// All that a tile or a row shows of a status.
export const shownOf = (press) => [press.name, press.location, press.kind, press.state, press.link.state, press.margin_mm, press.margin_ms,
  press.permitted_time_ms, press.standing, press.outlook, press.alarms, firstReason(press), dueSoonText(press), inDoubt(press)];

export function tiles() {
  const node = el("ul.tiles");
  const draw = list(node);
  function update(groups, total) {
    node.classList.toggle("dense", total > MOST_LARGE);
    draw(groups.flatMap(({ key, title, presses }) => [
      ...title ? [{ key: `group ${key}`, facts: [title, presses.length], build: () => el("li.group", el("h2", `${title} (${presses.length})`)) }] : [],
      ...presses.map((press) => ({ key: press.id, facts: shownOf(press), build: () => tile(press) })),
    ]));
  }
  return { node, update };
}
