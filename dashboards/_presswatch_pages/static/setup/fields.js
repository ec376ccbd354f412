// Inputs that each stand for one key of a table. An input that was not touched leaves its key alone.
import { el } from "../dom.js";
import { FieldProblem, choice, field } from "../forms.js";
import { locale } from "../locale.js";
import { readNumber } from "../numbers.js";
import { setAt, valueAt } from "./draft.js";

const MM_PER_INCH = 25.4;
const writers = new WeakMap();
let hints = 0;

// Writes what has been typed in a container to the tables, or throws a FieldProblem.
export function collect(container) {
  for (const input of container.querySelectorAll("input, select")) writers.get(input)?.();
}

export function hinted(label, hint) {
  if (!hint) return el("div.field", label);
  hints += 1;
  label.control.setAttribute("aria-describedby", `hint-${hints}`);
  return el("div.field", label, el("p.small", { id: `hint-${hints}` }, hint));
}

function written(value) {
  const text = value?.toLocaleString(locale.language, { useGrouping: false, maximumFractionDigits: 10 }) ?? "";
  // Three decimals could be read as thousands.
  return /[.,]\d{3}$/.test(text) ? `${text}0` : text;
}

export function fieldsOf(table) {
  function bound(label, path, hint, read) {
    const input = label.control;
    const shown = () => (input.type === "checkbox" ? input.checked : input.value);
    let last = shown();
    writers.set(input, () => {
      if (shown() === last) return;
      setAt(table, path, read(input));
      last = shown();
    });
    return hinted(label, hint);
  }

  function text(label, path, { hint, ...attributes } = {}) {
    const node = field(label, path, { value: valueAt(table, path), autocomplete: "off", maxlength: 200, ...attributes });
    return bound(node, path, hint, (input) => input.value.trim() || undefined);
  }

  // The limits are those of `readNumber`. One unit as typed is `factor` units in the table.
  function figure(label, path, { min = 0, max, whole, factor = 1, hint, ...attributes }) {
    const stored = valueAt(table, path);
    const value = written(stored == null || factor === 1 ? stored : Math.round(stored / factor * 100) / 100);
    const node = field(label, path, { value, inputmode: min < 0 ? null : "decimal", autocomplete: "off", ...attributes });
    return bound(node, path, hint, (input) => {
      const typed = input.value.trim();
      if (!typed) return undefined;
      const sign = min < 0 && /^[-−]/.test(typed) ? -1 : 1;
      const read = readNumber(sign < 0 ? typed.slice(1) : typed, { min: min / factor, max: Math.floor(max / factor), whole });
      if (read.problem) throw new FieldProblem(input, read.problem);
      return sign * (factor === 1 ? read.value : Number((read.value * factor).toFixed(4)));
    });
  }

  // In the reader's unit of length.
  const distance = (label, path, options) =>
    figure(`${label}, ${locale.unit}`, path, { max: 100000, factor: locale.unit === "in" ? MM_PER_INCH : 1, ...options });

  // The first option stands for a key that is left out. That of "" leaves it out.
  function select(label, path, options, { hint, numeric } = {}) {
    const node = choice(label, path, options, String(valueAt(table, path) ?? ""));
    return bound(node, path, hint, ({ value }) => (value === "" ? undefined : numeric ? Number(value) : value));
  }

  function check(label, path) {
    const node = el("label.tick", el("input", { type: "checkbox", name: path, checked: valueAt(table, path) === true }), label);
    return bound(node, path, null, (input) => input.checked);
  }
  return { text, figure, distance, select, check };
}

export const grid = (...fields) => el("div.field-grid", fields);
export const more = (title, open, ...children) => el("details", { open: Boolean(open) }, el("summary", title), el("div.stack", children));
export const optional = { required: false };

// Gives a part of a form that is drawn again, from its table, when a choice in it changes what it asks for.
export function redrawn(draw) {
  const node = el("div.stack");
  const redraw = (change) => {
    try {
      collect(node);
    } catch (error) {
      if (!(error instanceof FieldProblem)) throw error;
      // Drawing again would lose what was typed. The form's own check will name it too.
      error.input.setCustomValidity(error.message);
      error.input.reportValidity();
      error.input.setCustomValidity("");
      return false;
    }
    const focused = node.contains(document.activeElement) && (document.activeElement.name || document.activeElement.dataset.key);
    change?.();
    node.replaceChildren(el("div.stack", draw(redraw)));
    if (focused) node.querySelector(`[name="${CSS.escape(focused)}"], [data-key="${CSS.escape(focused)}"]`)?.focus();
    return true;
  };
  redraw();
  return node;
}

// A choice that decides which fields follow. `change(value)` makes the table suit it.
export function switcher(label, name, options, chosen, redraw, change) {
  const node = choice(label, name, options, chosen);
  node.control.addEventListener("change", ({ target }) => {
    if (!redraw(() => change(target.value))) target.value = chosen;
  });
  return el("div.field", node);
}

export const notice = (tone, ...children) => el(`div.notice.${tone}`, children);
