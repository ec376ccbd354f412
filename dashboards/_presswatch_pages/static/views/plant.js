import { sparkline } from "../chart.js";
import { el, link, show } from "../dom.js";
import { t } from "../locale.js";
import { margin } from "../margin.js";
import { WORST_FIRST, alarmName, forecast, mark, stateMark, tone } from "../marks.js";
import { firstReason } from "../reasons.js";
import { addLink, maySetUp } from "./setup.js";

// Within a state the order is the file's, so that tiles do not swap places with every stroke.
export const worstFirst = (presses) => presses.toSorted((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state));

function tile(press) {
  return el(`li.tile.edge-${tone(press.state)}`, { "data-press": press.id },
    el("h2", link(`#/press/${encodeURIComponent(press.id)}`, press.name)),
    stateMark(press),
    margin(press),
    el("p.trend.figures", sparkline(press.outlook.history_ms), forecast(press)),
    press.alarms.length > 0 && el("p.alarm-names", press.alarms.slice(0, 2).map(alarmName).join(" · "),
      press.alarms.length > 2 && ` +${press.alarms.length - 2}`),
    el("p.why", firstReason(press)));
}

export default function plant() {
  const [counts, tiles] = [el("p.counts.current"), el("ul.tiles")];
  function update(presses) {
    const count = (state) => presses.filter((press) => press.state === state).length;
    show(counts, WORST_FIRST.filter(count).map((state) => el("span", el("b", count(state)), mark(state))));
    tiles.classList.toggle("dense", presses.length > 12);
    show(tiles, presses.length > 0 ? worstFirst(presses).map(tile)
      : el("li.card", el("p", t("No press has been set up yet.")), maySetUp() && el("div.buttons", addLink())));
  }
  return { title: t("Plant"), node: el("div", el("div.heading", el("h1", t("Plant")), counts), tiles), update };
}
