// Which presses the plant's page shows, and how. It is kept in the address, for bookmarks.
import { later, t } from "../locale.js";
import { PROSPECTS, RANKS, byName, dueThisWeek, prospect, sorted } from "./order.js";

const USUAL = { view: "tiles", show: "all", find: "", location: "", sort: "state", order: "up", group: "none" };

export const SHOWN = { all: later("All"), attention: later("Need attention"), due: later("Test due") };
export const GROUPS = { none: later("Nothing"), location: later("Location"), forecast: later("Forecast") };
const ALLOWED = { view: ["tiles", "table"], show: Object.keys(SHOWN), sort: Object.keys(RANKS), order: ["up", "down"], group: Object.keys(GROUPS) };

export const PRESETS = [
  [later("Tiles"), USUAL],
  [later("Table"), { ...USUAL, view: "table" }],
  [later("Due this week"), { ...USUAL, view: "table", show: "due", sort: "test" }],
  [later("What fails next"), { ...USUAL, view: "table", sort: "limit", group: "forecast" }],
];

export function readView() {
  const asked = new URLSearchParams(location.hash.replace(/^[^?]*/, ""));
  const valid = (key) => asked.has(key) && (ALLOWED[key]?.includes(asked.get(key)) ?? true);
  return Object.fromEntries(Object.keys(USUAL).map((key) => [key, valid(key) ? asked.get(key) : USUAL[key]]));
}

export function addressOf(view) {
  const query = String(new URLSearchParams(Object.entries(view).filter(([key, value]) => value !== USUAL[key])));
  return query ? `#/?${query}` : "#/";
}

const FILTERS = {
  all: () => true,
  attention: (press) => press.state !== "ok" || press.standing.test_due_soon,
  due: dueThisWeek,
};

// Without case or accents, which are slow to type on a phone.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function filtered(presses, view) {
  const words = plain(view.find).split(/\s+/).filter(Boolean);
  const found = (press) => words.every((word) => plain(`${press.name} ${press.id} ${press.location ?? ""}`).includes(word));
  return presses.filter((press) => FILTERS[view.show](press) && (!view.location || press.location === view.location) && found(press));
}

export const locationsOf = (presses) => [...new Set(presses.map((press) => press.location).filter(Boolean))].sort(byName);

// Returns `{ key, title, presses }` for each group that has any. With no grouping, the one has no title.
export function grouped(presses, view, pasts) {
  const ordered = sorted(presses, view.sort, pasts);
  if (view.order === "down") ordered.reverse();
  const [titles, keyOf] = {
    none: () => [[["", null]], () => ""],
    location: () => [[...locationsOf(presses).map((name) => [name, name]), ["", t("No location")]], (press) => press.location ?? ""],
    forecast: () => [Object.entries(PROSPECTS).map(([key, text]) => [key, t(text)]), prospect],
  }[view.group]();
  const keys = ordered.map(keyOf);
  return titles.map(([key, title]) => ({ key, title, presses: ordered.filter((_, n) => keys[n] === key) }))
    .filter((group) => group.presses.length > 0);
}
