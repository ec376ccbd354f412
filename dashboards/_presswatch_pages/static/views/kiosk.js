// For a panel beside the press: #/kiosk/ID shows one, and #/kiosk the worst.
import { el, link, show } from "../dom.js";
import { ms, t } from "../locale.js";
import { margin } from "../margin.js";
import { alarmName, stateMark, tone } from "../marks.js";
import { dueSoon } from "../plant/due.js";
import { worstFirst } from "../plant/order.js";
import { firstReason, permitLine } from "../reasons.js";

export default function kiosk({ id }) {
  const node = el("div.panel");
  function update(presses) {
    const press = id ? presses.find((one) => one.id === id) : worstFirst(presses)[0];
    if (!press) return show(node, el("h1", t("No such press")), link("#/", t("Plant")));
    const times = { time: ms(press.last_stop?.stop_time_ms), limit: ms(press.permitted_time_ms, 1) };
    return show(node,
      el("h1", link(`#/press/${encodeURIComponent(press.id)}`, press.name)),
      el(`div.banner.edge-${tone(press.state)}`, stateMark(press)),
      el("p.alarm-names", press.alarms.map(alarmName).join(" · ")),
      el("p.why", firstReason(press)),
      el("p.action", press.reasons[0]?.action),
      dueSoon(press),
      permitLine(press),
      margin(press),
      el(`p.figures${press.link.state === "up" ? "" : ".lost"}`, t("Last stop {time}, permitted {limit}", times)));
  }
  return { title: t("Kiosk"), node, update };
}
