import { get, may, ofPress, post } from "../api.js";
import { card, el, link, show, table } from "../dom.js";
import { button, choice, dialog, numberField, reasonField, valuesOf } from "../forms.js";
import { later, t, when } from "../locale.js";
import { ALARMS, alarmName, mark } from "../marks.js";
import { every, refresher } from "../refresh.js";

const ACTIONS = { acknowledge: later("Acknowledge"), reset: later("Reset"), shelve: later("Shelve"), unshelve: later("Unshelve") };
const CHANGES = {
  raised: later("Raised"), updated: later("Updated"), cleared: later("Cleared"), acknowledged: later("Acknowledged"),
  reset: later("Was reset"), shelved: later("Shelved"), unshelved: later("Unshelved"),
};
const SEVERITIES = ["critical", "high", "warning"];

function act(alarm, action) {
  const minutes = action === "shelve" && numberField(t("Minutes"), "minutes", { whole: true, min: 1, max: 1440 }, { value: 60 });
  dialog(`${t(ACTIONS[action])}: ${alarmName(alarm.code)}`, [minutes, reasonField()], t(ACTIONS[action]),
    (values) => post(`${ofPress(alarm.press)}/alarms/${alarm.code}/${action}`, values));
}

function item(alarm, pressName) {
  const critical = alarm.severity === "critical";
  const actions = [
    !alarm.acknowledged && "acknowledge",
    alarm.active && critical && "reset",
    alarm.shelved_until ? "unshelve" : alarm.active && !critical && "shelve",
  ].filter((action) => action && may("operator"));
  const notes = [
    when(alarm.raised_at),
    !alarm.active && t("Cleared"),
    alarm.acknowledged ? t("Acknowledged") : t("Not acknowledged"),
    alarm.shelved_until && t("Shelved until {time}", { time: when(alarm.shelved_until) }),
  ];
  return el("li", { "data-alarm": `${alarm.press}/${alarm.code}` },
    el("div",
      el("p.line", alarm.active && mark(alarm.severity), el("b", alarmName(alarm.code)),
        pressName && link(`#/press/${encodeURIComponent(alarm.press)}`, pressName)),
      el("p", alarm.message),
      el("p.small", notes.filter(Boolean).join(" · "))),
    el("div.buttons", actions.map((action) => button(t(ACTIONS[action]), () => act(alarm, action), alarm.press + alarm.code + action))));
}

// Those that are active, or that came and went unacknowledged.
export function alarmList(alarms, nameOf = () => null) {
  const rank = (alarm) => (alarm.active ? SEVERITIES.indexOf(alarm.severity) : 9);
  const open = alarms.filter((alarm) => alarm.active || !alarm.acknowledged).toSorted((a, b) => rank(a) - rank(b));
  if (!open.length) return el("p.current", t("No alarm needs attention."));
  return [
    el("ul.alarms", open.map((alarm) => item(alarm, nameOf(alarm.press)))),
    !may("operator") && el("p.small", link("#/login", t("Log in as an operator to act on alarms."))),
  ];
}

export default function alarms() {
  const [active, history, filters] = [el("div"), el("div"), el("form.fields.row")];
  let [names, limit] = [null, 50];
  const nameOf = (id) => names[id] ?? id;
  const chosen = (alarm) => Object.entries(valuesOf(filters)).every(([key, value]) => !value || alarm[key] === value);
  const refreshActive = refresher(() => get("alarms"), ({ items }) => show(active, alarmList(items.filter(chosen), nameOf)));
  const refreshHistory = refresher(() => get("alarms/history", { ...valuesOf(filters), limit }), ({ items, next }) => show(history,
    items.length ? table(t("History"), [t("Time"), t("Press"), t("Alarm"), t("Change"), t("By"), t("Reason")],
      items.map((alarm) => [when(alarm.at), nameOf(alarm.press), alarmName(alarm.code), t(CHANGES[alarm.change]), alarm.by, alarm.reason]))
      : el("p", t("Nothing has been recorded.")),
    next && limit < 1000 && button(t("Show more"), () => { limit = Math.min(1000, limit * 4); })));

  function update(presses) {
    if (!names) {
      names = Object.fromEntries(presses.map((press) => [press.id, press.name]));
      filters.append(
        choice(t("Press"), "press", { "": later("All"), ...names }, ""),
        choice(t("Alarm"), "code", { "": later("All"), ...ALARMS }, ""));
    }
    refreshActive(performance.now());
    refreshHistory(JSON.stringify([valuesOf(filters), limit, every(2)]));
  }
  const node = el("div.stack", el("div.heading", el("h1", t("Alarms")), filters), card(t("Needing attention"), active), card(t("History"), history));
  return { title: t("Alarms"), node, update };
}
