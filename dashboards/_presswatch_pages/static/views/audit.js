// The audit log, for engineers: whether its chain holds, and its entries.
import { explain, get, may, pressName } from "../api.js";
import { card, el, show, table } from "../dom.js";
import { button, choice, field, form, valuesOf } from "../forms.js";
import { SYSTEMS } from "../kinds.js";
import { later, number, t, when } from "../locale.js";
import { alarmName, mark } from "../marks.js";
import { forEngineers } from "./login.js";
import { CHECKS } from "./test.js";
import { ROLES } from "./users.js";

const VERIFY_MS = 120000;
const ACTIONS = {
  acknowledge: later("Alarm acknowledged"), reset: later("Alarm reset"), shelve: later("Alarm shelved"), unshelve: later("Alarm unshelved"),
  stop_test_start: later("Stop test started"), stop_test_cancel: later("Stop test cancelled"), stop_test: later("Stop test ended"),
  maintenance: later("Maintenance"), service: later("In or out of service"), test_mode: later("Test mode"), settings: later("Settings taken on"),
  press_added: later("Press added"), press_changed: later("Press changed"), press_removed: later("Press removed"),
  user_added: later("User added"), user_changed: later("User changed"), user_removed: later("User removed"),
  token_created: later("Token created"), token_revoked: later("Token revoked"),
};
const LABELS = {
  code: later("Alarm"), reason: later("Reason"), minutes: later("Minutes"), date: later("Date"), system: later("System"), state: later("State"),
  role: later("Role"), name: later("Name"), new_password: later("New password"), label: later("What it is for"),
  work: later("Work done"), parts: later("Parts"), safety_condition: later("Safety condition"), conclusion: later("Conclusion"), responsible: later("Responsible"),
  stops: later("Stops"), ...CHECKS, result: later("Result"), settings: later("Settings"), changes: later("Changes"), in_service: later("In service"),
};
const TEST_STATES = { passed: later("Passed"), failed: later("Failed"), inconclusive: later("Inconclusive") };
const VALUES = { role: ROLES, system: SYSTEMS, state: TEST_STATES };
const BRIEF_LETTERS = 80;

function worded(key, value) {
  if (key === "code") return alarmName(value);
  if (Object.hasOwn(VALUES, key)) return t(VALUES[key][value] ?? String(value));
  if (typeof value === "boolean") return value ? t("Yes") : t("No");
  return typeof value === "object" ? Object.keys(value).length > 0 && JSON.stringify(value) : String(value);
}

// Every detail is shown. One with no label keeps its key, and a long structure is folded.
function detail([key, value]) {
  const [label, text] = [Object.hasOwn(LABELS, key) ? t(LABELS[key]) : key, value != null && worded(key, value)];
  if (typeof value === "object" && text.length > BRIEF_LETTERS) return el("details", el("summary", label), el("code", text));
  return text && el("p", el("span.small", `${label}: `), text);
}

const author = ({ action, by }) => (action === "settings" && by === "configuration file" ? t("configuration file") : by);

function chain() {
  const result = el("div", { role: "status" });
  async function verify({ expect }) {
    show(result, el("p", t("The log is being checked.")));
    const found = await get("audit/verification", { expect: expect?.trim() }, VERIFY_MS).finally(() => show(result));
    const failure = found.broken_at ? t("Entry {n} was changed, or one before it was removed.", { n: number(found.broken_at) })
      : !found.holds_expected && t("That head is not in the log, so the log was cut short or rewritten.");
    if (failure) return show(result, el("p.line", mark("failed"), el("b", failure)));
    return show(result,
      el("p.line", el("b", t("The chain was intact at {time}. Entries: {n}.", { time: when(Date.now() / 1000), n: number(found.entries) })),
        expect && t("It holds the head that you gave.")),
      el("p", el("span.small", `${t("Head")}: `), el("code.copy", found.head || "–")),
      el("p.small", t("Keep the head somewhere else. Only a head that was kept can show that the log was cut short or rewritten.")));
  }
  const earlier = field(t("A head that was kept earlier (optional)"), "expect", { required: false, pattern: "\\s*[0-9a-fA-F]{64}\\s*", autocomplete: "off" });
  verify({}).catch((error) => show(result, el("p.problem", explain(error))));
  return card(t("Integrity"), result, el("div.verify", form([earlier], t("Verify"), verify)));
}

export default function audit() {
  if (!may("engineer")) return forEngineers(t("Audit log"));
  const entries = el("div.entries");
  const press = choice(t("Press"), "press", { "": later("All") }, "");
  const optional = (label, name, attributes) => field(label, name, { required: false, ...attributes });
  const filters = el("form.fields.filters", { oninput: () => load([]), onsubmit: (event) => event.preventDefault() },
    press, choice(t("What"), "action", { "": later("All"), ...ACTIONS }, ""), optional(t("By"), "by", { maxlength: 100 }),
    optional(t("From"), "from", { type: "date" }), optional(t("To"), "to", { type: "date" }));
  let latest = null;

  // `cursors` leads from the newest page to the one that is wanted.
  async function load(cursors) {
    latest = cursors;
    const values = valuesOf(filters);
    const content = await get("audit", { ...values, by: values.by.trim(), cursor: cursors.at(-1) })
      .then((page) => drawn(page, cursors), (error) => el("p.problem", { role: "alert" }, explain(error)));
    if (latest === cursors) show(entries, content);
  }

  function drawn({ items, next }, cursors) {
    const row = (entry) => [when(entry.at), author(entry), t(ACTIONS[entry.action] ?? entry.action), entry.press && pressName(entry.press), Object.entries(entry.details).map(detail)];
    return [
      items.length ? table(t("Entries"), [t("Time"), t("By"), t("What"), t("Press"), t("Details")], items.map(row)) : el("p", t("No entry matches.")),
      el("div.buttons", cursors.length > 0 && button(t("Newer"), () => load(cursors.slice(0, -1))), next && button(t("Older"), () => load([...cursors, next]))),
    ];
  }

  function update(presses) {
    if (latest) return;
    press.control.append(...presses.map(({ id, name }) => el("option", { value: id }, name)));
    load([]);
  }
  return { title: t("Audit log"), node: el("div.stack", el("h1", t("Audit log")), chain(), card(t("Entries"), filters, entries)), update };
}
