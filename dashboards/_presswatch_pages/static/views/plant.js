// The first page: every press, as tiles or as a table.
import { address } from "../api.js";
import { card, el, link, show } from "../dom.js";
import { choice, field } from "../forms.js";
import { later, t } from "../locale.js";
import { WORST_FIRST, mark } from "../marks.js";
import { pastsSource } from "../plant/pasts.js";
import { COLUMNS, table } from "../plant/table.js";
import { tiles } from "../plant/tiles.js";
import { GROUPS, PRESETS, SHOWN, addressOf, filtered, grouped, locationsOf, readView } from "../plant/view.js";
import { addLink, maySetUp } from "./setup.js";

const FILES = {
  "report.pdf": later("Plant report (PDF)"),
  "report.xlsx": later("Plant report (Excel)"),
  "report.csv": later("Plant report (CSV)"),
  "inspection.zip": later("Inspector's file (ZIP)"),
};

function downloads() {
  return card(t("Reports"),
    el("div.buttons", Object.entries(FILES).map(([file, label]) => el("a.button", { href: address(`plant/${file}`), download: true }, t(label)))),
    el("p.small", t("These hold every press, whatever the filters. The inspector's file has the current certificates, the maintenance records and the audit log's head.")));
}

// Built once, so that an update cannot disturb typing.
function filters(view, change) {
  const sorts = Object.fromEntries(Object.entries(COLUMNS).map(([key, { heading }]) => [key, heading]));
  const node = el("form.fields.plant-filters",
    { role: "search", oninput: ({ target }) => change({ [target.name]: target.value, ...target.name === "sort" && { order: "up" } }), onsubmit: (event) => event.preventDefault() },
    field(t("Find a press"), "find", { type: "search", required: false, value: view.find, autocomplete: "off" }),
    choice(t("Show"), "show", SHOWN, view.show),
    choice(t("Location"), "location", {}),
    choice(t("Group by"), "group", GROUPS, view.group),
    view.view === "table" && choice(t("Sort by"), "sort", sorts, view.sort));
  function update(presses) {
    const { location: places, sort } = node.elements;
    // A bookmark's location stays among them, to show why nothing is listed.
    show(places, el("option", { value: "" }, t("All")), locationsOf([...presses, view]).map((name) => el("option", { value: name }, name)));
    if (places.value !== view.location) places.value = view.location;
    if (sort && sort.value !== view.sort) sort.value = view.sort;
  }
  return { node, update };
}

function presetLinks(view, presses) {
  const same = (preset) => ["view", "show", "group"].every((key) => preset[key] === view[key]);
  const [current] = PRESETS.find(([, preset]) => same(preset)) ?? PRESETS.find(([, preset]) => preset.view === view.view);
  return PRESETS.map(([label, preset]) => el("a.button", { href: addressOf(preset), "data-key": label, "aria-current": label === current && "true" },
    t(label), preset.show === "due" && el("span.current", ` (${filtered(presses, preset).length})`)));
}

export default function plant() {
  const view = readView();
  let presses = null;
  const [counts, presets, hidden] = [el("p.counts.current"), el("div.buttons.presets"), el("p.filtered")];
  const empty = el("div.card", { hidden: true }, el("p", t("No press has been set up yet.")), maySetUp() && el("div.buttons", addLink()));
  const controls = filters(view, change);
  const [body, pasts] = view.view === "table" ? [table(view, change), pastsSource(draw)] : [tiles(), () => null];
  const content = el("div.stack.plant-page", { hidden: true }, el("div.plant-tools", presets, controls.node), hidden, body.node, downloads());

  function change(changes) {
    history.replaceState(null, "", addressOf(Object.assign(view, changes)));
    draw();
  }

  function draw() {
    const shown = filtered(presses, view);
    const count = (state) => presses.filter((press) => press.state === state).length;
    // No filter may hide an unsafe press in silence.
    const unsafe = count("unsafe") - shown.filter((press) => press.state === "unsafe").length;
    [empty.hidden, content.hidden] = [presses.length > 0, presses.length === 0];
    show(counts, WORST_FIRST.filter(count).map((state) => el("span", el("b", count(state)), mark(state))));
    show(presets, presetLinks(view, presses));
    show(hidden, shown.length < presses.length && [
      t("Showing {n} of {total} presses.", { n: shown.length, total: presses.length }), " ",
      unsafe > 0 && [el("b", t("Unsafe presses not shown: {n}.", { n: unsafe })), " "],
      link(addressOf({ ...view, show: "all", find: "", location: "" }), t("Show all"))]);
    controls.update(presses);
    const known = pasts();
    body.update(grouped(shown, view, known), presses.length, known);
  }

  function update(latest) {
    presses = latest;
    draw();
  }
  return { title: t("Plant"), node: el("div.stack", el("div.heading", el("h1", t("Plant")), counts), empty, content), update };
}
