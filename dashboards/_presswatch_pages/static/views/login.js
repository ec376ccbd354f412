import { post, session } from "../api.js";
import { el } from "../dom.js";
import { field, form } from "../forms.js";
import { t } from "../locale.js";

const HERE = "#/login";

// Kept for the tab, so that it outlasts a reload of the login page.
addEventListener("hashchange", ({ oldURL }) => {
  if (location.hash === HERE) sessionStorage.setItem("before login", new URL(oldURL).hash);
});

function noAccount() {
  return [
    el("p", t("There is no account yet, so nothing can be changed from this page. Make the first one on the monitor's own computer, with its configuration file and your name:")),
    el("p", el("code.copy", "presswatch user add plant.toml NAME --role engineer")),
    el("p", t("Then log in here.")),
  ];
}

export default function login({ restart }) {
  const fields = [
    field(t("Name"), "name", { autocomplete: "username" }),
    field(t("Password"), "password", { type: "password", autocomplete: "current-password" }),
  ];
  const submit = async (values) => {
    await post("login", values);
    if (location.hash === HERE) history.replaceState(null, "", sessionStorage.getItem("before login") || "#/");
    sessionStorage.removeItem("before login");
    await restart();
  };
  const node = el("section.card.narrow", el("h1", t("Log in")), !session.has_accounts && noAccount(), form(fields, t("Log in"), submit));
  return { title: t("Log in"), node };
}

// What an engineer's page shows to anyone else.
export const forEngineers = (title) => ({
  title,
  node: el("div.stack", el("h1", title), el("p", el("a", { href: HERE }, t("Log in as an engineer to see this page.")))),
});
