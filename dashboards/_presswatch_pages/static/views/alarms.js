import { get, pressName, pressNames } from "../api.js";
import { card, el, show, table } from "../dom.js";
import { button, choice, valuesOf } from "../forms.js";
import { alarmList } from "../incidents.js";
import { later, t, when } from "../locale.js";
import { ALARMS, alarmName } from "../marks.js";
import { every, refresher } from "../refresh.js";

export { alarmList };

const CHANGES = {
  raised: later("Raised"), updated: later("Updated"), cleared: later("Cleared"), acknowledged: later("Acknowledged"),
  reset: later("Was reset"), shelved: later("Shelved"), unshelved: later("Unshelved"),
};

export default function alarms() {
  const [active, history, filters] = [el("div"), el("div"), el("form.fields.row")];
  let limit = 50;
  const chosen = (alarm) => Object.entries(valuesOf(filters)).every(([key, value]) => !value || alarm[key] === value);
  const refreshActive = refresher(() => get("alarms", { attention: true }), ({ items }) => show(active, alarmList(items.filter(chosen), true)));
  const refreshHistory = refresher(() => get("alarms/history", { ...valuesOf(filters), limit }), ({ items, next }) => show(history,
    items.length ? table(t("History"), [t("Time"), t("Press"), t("Alarm"), t("Event"), t("By"), t("Reason")],
      items.map((alarm) => [when(alarm.at), pressName(alarm.press), alarmName(alarm.code), t(CHANGES[alarm.change]), alarm.by, alarm.reason]))
      : el("p", t("Nothing has been recorded.")),
    next && limit < 1000 && button(t("Show more"), () => { limit = Math.min(1000, limit * 4); })));

  function update() {
    if (!filters.length) {
      filters.append(
        choice(t("Press"), "press", { "": later("All"), ...Object.fromEntries(pressNames) }, ""),
        choice(t("Alarm"), "code", { "": later("All"), ...ALARMS }, ""));
    }
    refreshActive(performance.now());
    refreshHistory(JSON.stringify([valuesOf(filters), limit, every(2)]));
  }
  const node = el("div.stack", el("div.heading", el("h1", t("Alarms")), filters), card(t("Needing attention"), active), card(t("History"), history));
  return { title: t("Alarms"), node, update };
}
