// Accounts and their tokens, for engineers.
import { explain, get, may, post, session } from "../api.js";
import { card, el, facts, show } from "../dom.js";
import { button, choice, dialog, field, message, newPassword } from "../forms.js";
import { later, t } from "../locale.js";
import { forEngineers } from "./login.js";

export const ROLES = { viewer: later("Viewer"), operator: later("Operator"), engineer: later("Engineer") };
const RIGHTS = {
  viewer: later("Reads everything except the users and the audit log"),
  operator: later("Also handles alarms and runs stop tests"),
  engineer: later("Also resets alarms, records maintenance, sets up presses and manages users"),
};

export default function users({ restart }) {
  if (!may("engineer")) return forEngineers(t("Users"));
  const list = el("div");
  const draw = ({ items }) => show(list, el("ul.accounts", items.map(row)));
  const load = () => get("users").then(draw, (error) => show(list, el("p.problem", { role: "alert" }, explain(error))));
  // A change to one's own account may have ended this session.
  const change = (route, body) => post(route, body).then(body.name === session.user.name ? restart : draw);

  function add() {
    const password = newPassword();
    const fields = [field(t("Name"), "name", { autocomplete: "off", maxlength: 100 }), choice(t("Role"), "role", ROLES, "operator"), password.fields];
    dialog(t("Add a user"), fields, t("Add"), ({ name, role }) => change("users", { name, role, password: password.value() }));
  }

  function row({ name, role, tokens }) {
    const loggedOut = () => el("p", t("This user will be logged out everywhere."));
    const action = (label, title, fields, submit) => button(label, () => dialog(`${title}: ${name}`, fields(), t("Confirm"), submit), `${title} ${name}`);
    const setPassword = () => {
      const password = newPassword();
      dialog(`${t("New password")}: ${name}`, [password.fields, loggedOut()], t("Confirm"), () => change("users/password", { name, password: password.value() }));
    };
    const makeToken = async ({ label }) => {
      const { token } = await post("users/token", { name, label });
      message(`${t("New token")}: ${name}`, el("p", t("Copy it now, since it is shown only this once. A program that sends it acts as this user.")), el("p", el("code.copy", token)));
      load();
    };
    const token = (label) => el("li.line", el("span", t("Token: {label}", { label })),
      action(t("Revoke"), t("Revoke {label}", { label }), () => el("p", t("Programs that use this token will be refused.")), () => change("users/revoke", { name, label })));
    return el("li", { "data-user": name },
      el("p.line", el("b", name), el("span.tag", t(ROLES[role])), name === session.user.name && el("span.small", t("Your account"))),
      el("div.buttons",
        action(t("Change role"), t("Change role"), () => [choice(t("Role"), "role", ROLES, role), loggedOut()], (values) => change("users/role", { name, ...values })),
        button(t("New password"), setPassword, `password ${name}`),
        action(t("New token"), t("New token"), () => field(t("What it is for"), "label", { maxlength: 100 }), makeToken),
        action(t("Remove"), t("Remove"), () => el("p", t("The user's sessions and tokens end at once. The audit log keeps what they did.")), () => change("users/remove", { name }))),
      tokens.length > 0 && el("ul.tokens", tokens.map(token)));
  }

  load();
  const node = el("div.stack", el("div.heading", el("h1", t("Users")), button(t("Add a user"), add)),
    card(t("Accounts"), list), card(t("Roles"), el("div.rights", facts(Object.keys(ROLES).map((role) => [t(ROLES[role]), t(RIGHTS[role])])))));
  return { title: t("Users"), node };
}
