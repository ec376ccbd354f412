// The alarms that need attention, by press and by incident, and what can be done about them.
import { may, ofPress, post, pressName } from "./api.js";
import { el, link } from "./dom.js";
import { button, dialog, numberField, pressDialog, reasonField } from "./forms.js";
import { later, number, t, when } from "./locale.js";
import { ALARMS, alarmName, mark } from "./marks.js";

const ACTIONS = { reset: later("Reset"), shelve: later("Shelve"), unshelve: later("Unshelve") };
const INCIDENTS = { stopping: later("Stopping performance"), position: later("Position signal"), unmeasured: later("Stops not measured") };
const SEVERITIES = ["critical", "high", "warning"];
const CODES = Object.keys(ALARMS);
// The incidents that the reader has unfolded, since the list is drawn anew as it changes.
const unfolded = new Set();

const waiting = (alarms) => alarms.filter((alarm) => !alarm.acknowledged);
const latched = (alarm) => alarm.active && alarm.severity === "critical";
const distinct = (values) => [...new Set(values)];
const groups = (alarms, keyOf) => distinct(alarms.map(keyOf)).map((key) => alarms.filter((alarm) => keyOf(alarm) === key));

function act(alarm, action) {
  const minutes = action === "shelve" && numberField(t("Minutes"), "minutes", { whole: true, min: 1, max: 1440 }, { value: 60 });
  pressDialog(alarm.press, `${t(ACTIONS[action])}: ${alarmName(alarm.code)}`, [minutes, reasonField()], t(ACTIONS[action]),
    (values) => post(`${ofPress(alarm.press)}/alarms/${alarm.code}/${action}`, values));
}

// Names each alarm with the time that it was raised, so that a later one is not acknowledged unseen.
function acknowledge(alarms) {
  const byPress = groups(alarms, (alarm) => alarm.press);
  const fields = [
    el("ul.chosen", groups(alarms, (alarm) => alarm.code).map(([alarm]) => el("li.line", alarm.active && mark(alarm.severity), alarmName(alarm.code)))),
    el("p.small", t("Acknowledging records that you have seen this. It resets nothing.")),
    reasonField(),
  ];
  async function submit({ reason }) {
    // A press that refuses does not hold up the others, and a second try repeats nothing.
    const failures = [];
    for (const own of byPress) {
      const seen = Object.fromEntries(own.map((alarm) => [alarm.code, alarm.raised_at]));
      await post(`${ofPress(own[0].press)}/alarms/acknowledge`, { reason, seen }).catch((error) => failures.push(error));
    }
    if (failures.length) throw failures[0];
  }
  if (byPress.length === 1) pressDialog(alarms[0].press, t("Acknowledge"), fields, t("Acknowledge"), submit);
  else dialog(t("Acknowledge on {n} presses", { n: number(byPress.length) }), [el("p.small", byPress.map(([alarm]) => pressName(alarm.press)).join(" · ")), fields], t("Acknowledge"), submit);
}

const acknowledgeButton = (label, alarms, key) => may("operator") && waiting(alarms).length > 0 && button(label, () => acknowledge(waiting(alarms)), `acknowledge ${key}`);

// `first` is the button that acknowledges: this alarm, or the whole incident that it leads.
function item(alarm, first = acknowledgeButton(t("Acknowledge"), [alarm], `${alarm.press}/${alarm.code}`)) {
  const action = may("operator") && (alarm.shelved_until ? "unshelve" : alarm.active && (latched(alarm) ? "reset" : "shelve"));
  const notes = [
    alarm.plant_wide && pressName(alarm.press),
    when(alarm.raised_at),
    !alarm.active && t("Cleared"),
    alarm.acknowledged ? t("Acknowledged") : t("Not acknowledged"),
    alarm.shelved_until && t("Shelved until {time}", { time: when(alarm.shelved_until) }),
  ];
  return el("li", { "data-alarm": `${alarm.press}/${alarm.code}`, "data-raised": alarm.raised_at },
    el("div",
      el("p.line", alarm.active && mark(alarm.severity), el("b", alarmName(alarm.code))),
      el("p", alarm.message),
      el("p.small", notes.filter(Boolean).join(" · "))),
    el("div.buttons", first, action && button(t(ACTIONS[action]), () => act(alarm, action), alarm.press + alarm.code + action)));
}

// A critical alarm is never folded away, since each wants its own reset.
function incident(alarms) {
  const [lead, ...rest] = alarms;
  const key = `${lead.plant_wide ? "" : lead.press}/${lead.incident}`;
  const folded = rest.filter((alarm) => !latched(alarm));
  const label = rest.length ? t("Acknowledge the incident ({n})", { n: number(waiting(alarms).length) }) : t("Acknowledge");
  const names = distinct(folded.map((alarm) => alarmName(alarm.code))).join(" · ");
  const ontoggle = ({ target }) => (target.open ? unfolded.add(key) : unfolded.delete(key));
  return el(`div.incident${waiting(alarms).length ? ".waiting" : ""}`, { "data-incident": key },
    rest.length > 0 && el("p.small", t("One incident: {name}", { name: INCIDENTS[lead.incident] ? t(INCIDENTS[lead.incident]) : alarmName(lead.incident) })),
    el("ul.alarms", item(lead, acknowledgeButton(label, alarms, key)), rest.filter(latched).map((alarm) => item(alarm))),
    folded.length > 0 && el("details", { open: unfolded.has(key), ontoggle },
      el("summary", { "data-key": key }, t("{n} more: {names}", { n: number(folded.length), names })),
      el("ul.alarms", folded.map((alarm) => item(alarm)))));
}

// Alarms of one press, or those of the monitor itself, which are raised on every press.
function section(alarms, named) {
  const [{ press, plant_wide: plantWide }] = alarms;
  const incidents = groups(alarms, (alarm) => alarm.incident);
  const several = incidents.filter((own) => waiting(own).length).length > 1 && !(named && plantWide);
  const all = several && acknowledgeButton(t("Acknowledge all of this press ({n})", { n: number(waiting(alarms).length) }), alarms, press);
  const title = named && el("h3", plantWide ? t("The monitor") : link(`#/press/${encodeURIComponent(press)}`, pressName(press)));
  return el("div.incidents", (title || all) && el("div.heading", title, all), incidents.map(incident));
}

// Those that are active, or that came and went unacknowledged. `named` heads each press's with its name.
export function alarmList(alarms, named = false) {
  const rank = (alarm) => (alarm.active ? SEVERITIES.indexOf(alarm.severity) : SEVERITIES.length);
  // Then by code, so that an update moves no button from under the pointer.
  const order = (a, b) => rank(a) - rank(b) || CODES.indexOf(a.code) - CODES.indexOf(b.code) || a.press.localeCompare(b.press, "en", { numeric: true });
  const open = alarms.filter((alarm) => alarm.active || !alarm.acknowledged).toSorted(order);
  if (!open.length) return el("p.current", t("No alarm needs attention."));
  return [
    groups(open, (alarm) => (named && alarm.plant_wide ? "" : alarm.press)).map((own) => section(own, named)),
    !may("operator") && el("p.small", link("#/login", t("Log in as an operator to act on alarms."))),
  ];
}
