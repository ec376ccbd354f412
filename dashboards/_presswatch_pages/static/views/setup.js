// Set-up, for engineers: the presses in the file, and the way to add, change and remove one.
import { explain, get, may, post, session } from "../api.js";
import { card, el, link, show, table } from "../dom.js";
import { FieldProblem, button, dialog, field, form, reasonField } from "../forms.js";
import { later, t, when } from "../locale.js";
import { stateMark } from "../marks.js";
import { hinted, notice } from "../setup/fields.js";
import { cautions } from "../setup/review.js";
import { wizard } from "../setup/wizard.js";

// No press can have this id.
const NEW = "+";
const ACTIONS = { press_added: later("Press added"), press_changed: later("Press changed"), press_removed: later("Press removed") };

export const maySetUp = () => session.has_setup && may("engineer");
export const addLink = () => el("a.button.main", { href: `#/setup/${NEW}`, "data-key": "add" }, t("Add a press"));

function list(overview, reload) {
  const [rows, problem, history] = [el("div"), el("p.problem", { role: "alert" }), el("div")];

  async function remove(base) {
    problem.textContent = "";
    try {
      const { warnings } = await post("setup/review", { base, table: null });
      const fields = [el("p", t("It will no longer be monitored. Its records are kept, and return if a press is added with the same id.")), cautions(warnings), reasonField()];
      dialog(t("Remove {name}", { name: base.name ?? base.id }), fields, t("Remove"), ({ reason }) => post("setup/save", { base, table: null, reason }).then(reload));
    } catch (error) {
      problem.textContent = explain(error);
    }
  }

  function update(presses) {
    const row = (press) => {
      const status = presses.find(({ id }) => id === press.id);
      const change = el("a.button", { href: `#/setup/${encodeURIComponent(press.id)}`, "data-key": `change ${press.id}` }, t("Change"));
      return [press.name ?? press.id, press.source?.url, status ? stateMark(status) : t("Only in the file"),
        el("div.buttons", change, !overview.read_only && button(t("Remove"), () => remove(press), `remove ${press.id}`))];
    };
    show(rows,
      overview.read_only && notice("doubt", el("p", t("The monitor may not write to {file}. Set-up will give you the text to put there.", overview))),
      overview.presses.length > 0 ? table(t("Presses"), [t("Press"), t("PLC"), t("State"), t("Actions")], overview.presses.map(row)) : el("p", t("No press has been set up yet.")));
  }

  get("setup/history").then(({ items }) => show(history, items.length === 0 ? el("p", t("Nothing has been recorded."))
    : table(t("Latest changes"), [t("Time"), t("Press"), t("What"), t("By"), t("Reason")], items.map(({ at, press, action, by, details }) =>
      [when(at), press, [t(ACTIONS[action]), action === "press_changed" && el("p.small", Object.keys(details.changes).join(", "))], by, details.reason]))), () => {});
  const node = el("div.stack.wizard", el("div.heading", el("h1", t("Set-up")), addLink()), card(t("Presses"), problem, rows), card(t("Latest changes"), history));
  return { node, update };
}

export default function setup({ id, signal }) {
  const node = el("div", el("h1", t("Set-up")));
  let [statuses, page] = [[], null];
  async function load() {
    const overview = await get("setup");
    const base = overview.presses.find((press) => press.id === id) ?? null;
    if (signal.aborted) return;
    page = base || id === NEW ? wizard(overview, base, signal) : list(overview, load);
    node.replaceChildren(page.node);
    page.update(statuses);
  }
  if (may("engineer")) load().catch((error) => node.append(el("p.problem", { role: "alert" }, explain(error))));
  else node.append(el("p", link("#/login", t("Log in as an engineer to set up a press."))));
  function update(presses) {
    statuses = presses;
    page?.update(presses);
  }
  return { title: t("Set-up"), node, update };
}

// Where the one-time link of a first run leads. `restart` takes up the new session.
export function welcome({ id: token, restart }) {
  // No polls meanwhile: one would be refused between the making of the account and its login.
  session.may_view = false;
  const secret = { type: "password", autocomplete: "new-password", minlength: 10, maxlength: 200 };
  const repeated = field(t("Repeat the password"), "repeated", secret);
  const fields = [field(t("Name"), "name", { autocomplete: "username", maxlength: 100 }), hinted(field(t("Password"), "password", secret), t("Ten characters or more.")), repeated];
  async function submit({ name, password }) {
    if (password !== repeated.control.value) throw new FieldProblem(repeated.control, t("The two passwords differ."));
    await post("first-account", { token, name, password });
    history.replaceState(null, "", `#/setup/${NEW}`);
    await restart();
  }
  const node = el("section.card.narrow", el("h1", t("Welcome to presswatch")),
    el("p", t("Make the first account, which is an engineer's. Its name goes on the changes and the stop tests that you make.")),
    form(fields, t("Make the account"), submit));
  return { title: t("Welcome to presswatch"), node };
}
