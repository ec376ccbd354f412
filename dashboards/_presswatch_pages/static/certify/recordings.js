// The recordings: where they are dropped, and their columns on a plot, for the user to confirm.
import { explain } from "../api.js";
import { el, show, svg } from "../dom.js";
import { FieldProblem, button, choice } from "../forms.js";
import { later, number, t } from "../locale.js";
import { readingOptions } from "./options.js";
import { LIMIT_MB, send } from "./send.js";

const ROLES = {
  "": later("Not used"),
  time: later("Time, in the unit that the file states"),
  time_ms: later("Time in ms"),
  time_s: later("Time in s"),
  position: later("Position"),
  brake: later("Brake: on while braking"),
  "!brake": later("Valve: on while running"),
  guard_clear: later("Curtain: on while clear"),
  "!guard_clear": later("Curtain: on while broken"),
  a: later("Encoder pulse A"),
  b: later("Encoder pulse B"),
  index: later("Encoder index pulse"),
};
const SHAPE_THE_COLUMNS = ["sheet", "decimal", "period_ms", "bit", "threshold", "ram_standstill_mm_s"];
const signalOf = (role) => role.replace(/^!|_m?s$/g, "");

function plot({ name, x, values, unit }) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const points = values.map((value, n) => `${(x[n] * 1000).toFixed(1)},${(57 - (value - low) / (high - low || 1) * 54).toFixed(1)}`);
  const digits = Number.isInteger(low) && Number.isInteger(high) ? 0 : 2;
  return el("figure",
    svg("svg.outline", { viewBox: "0 0 1000 60", preserveAspectRatio: "none", role: "img", "aria-label": name }, svg("polyline", { points: points.join(" ") })),
    el("figcaption", t("From {low} to {high}", { low: number(low, digits), high: number(high, digits) }), unit && ` ${unit}`));
}

// `changed` is told when the files change, which is no input event. `timing()` gives further options.
export default function recordings(changed, timing) {
  const [list, columns, settings] = [el("ul.files"), el("div.stack.columns", { "aria-live": "polite" }), readingOptions()];
  let [files, shown, looking] = [[], null, null];
  // By a column's name, only where the user has chosen.
  const roles = new Map();

  function options() {
    const chosen = [...roles].filter(([, role]) => role);
    const inverted = chosen.map(([, role]) => role).filter((role) => role.startsWith("!")).map(signalOf);
    return { ...settings.values(), ...timing(), column: chosen.map(([name, role]) => `${role.replace("!", "")}=${name}`), invert: inverted };
  }

  function choose(name, role) {
    for (const [other, its] of roles) if (signalOf(its) === signalOf(role)) roles.delete(other);
    roles.set(name, role);
    look(name);
  }

  // What is shown is always what the reader made of the file, and never only what was asked for.
  function row(column) {
    const asked = roles.get(column.name);
    const role = asked && signalOf(asked) === column.role ? asked : column.role ?? "";
    const node = choice(column.name, `role ${column.name}`, { [role]: role, ...ROLES }, role);
    node.control.addEventListener("change", ({ target }) => choose(column.name, target.value));
    return el("div.column", node, plot(column));
  }

  async function look(focused) {
    looking?.abort();
    looking = new AbortController();
    const { signal } = looking;
    show(columns, shown && el("p", t("Reading {name}…", { name: shown.name })));
    if (!shown) return;
    try {
      const found = await (await send("certify/columns", { file: shown, options: JSON.stringify(options()) }, {}, signal)).json();
      if (signal.aborted) return;
      columns.replaceChildren(el("h3", t("The columns of {name}", { name: shown.name })),
        el(found.problem ? "p.problem" : "p", found.problem ?? t("Check that each column is what it is taken for. Your choices hold for every file.")),
        ...found.columns.map(row));
      if (focused) columns.querySelector(`[name="${CSS.escape(`role ${focused}`)}"]`)?.focus();
    } catch (error) {
      if (!signal.aborted) show(columns, el("p.problem", error instanceof FieldProblem ? error.message : explain(error)));
    }
  }

  function setFiles(next, wanted = shown) {
    const before = shown;
    [files, shown] = [next, next.includes(wanted) ? wanted : next[0]];
    if (files.length === 0) roles.clear();
    list.replaceChildren(...files.map((file) => el("li", el("span", file.name, el("small", ` ${number(Math.ceil(file.size / 1000))} kB`)),
      file !== shown && button(t("Show"), () => setFiles(files, file)), button(t("Remove"), () => setFiles(files.filter((one) => one !== file))))));
    changed();
    if (shown !== before) look();
  }

  const picker = el("input", { type: "file", name: "file", multiple: true, onchange: () => {
    setFiles([...files, ...picker.files]);
    picker.value = "";
  } });
  const ondrop = (event) => {
    event.preventDefault();
    setFiles([...files, ...event.dataTransfer.files]);
  };
  settings.node.addEventListener("change", ({ target }) => SHAPE_THE_COLUMNS.includes(target.name) && look());
  const node = el("div.stack",
    el("label.drop", { ondragover: (event) => event.preventDefault(), ondrop }, el("span", t("Recordings")),
      t("Drop the files here, or choose them. Give every stop of the test, up to {limit} MB in all.", { limit: LIMIT_MB }), picker),
    list, columns, settings.node);

  function values() {
    if (files.length === 0) throw new FieldProblem(picker, t("Choose at least one file."));
    return { file: files, options: JSON.stringify(options()) };
  }
  return { node, values, look, isOnRam: () => settings.values().ram_standstill_mm_s !== undefined };
}
