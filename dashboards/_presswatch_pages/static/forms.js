import { explain, pressName } from "./api.js";
import { el } from "./dom.js";
import { t } from "./locale.js";
import { readNumber } from "./numbers.js";

export const field = (label, name, attributes = {}) =>
  el("label", el("span", label), el(attributes.rows ? "textarea" : "input", { name, required: true, ...attributes }));

const numberLimits = new WeakMap();

// Every number is typed into one of these. `limits` are those of `readNumber`.
export function numberField(label, name, limits, attributes = {}) {
  const node = field(label, name, { inputmode: limits.whole ? "numeric" : "decimal", autocomplete: "off", ...attributes });
  numberLimits.set(node.control, limits);
  return node;
}

export const tick = (label, name) => el("label.tick", el("input", { type: "checkbox", name }), label);

export function choice(label, name, options, chosen) {
  const items = Object.entries(options).map(([value, text]) => el("option", { value, selected: value === chosen }, t(text)));
  return el("label", el("span", label), el("select", { name }, items));
}

export const valuesOf = (node) => Object.fromEntries(new FormData(node));
export const button = (label, onclick, key = label) => el("button", { type: "button", onclick, "data-key": key }, label);

// What is wrong with one input. The form shows it, and puts the cursor there.
export class FieldProblem extends Error {
  constructor(input, problem) {
    super(`${input.labels[0].firstChild.textContent}: ${problem}`);
    this.input = input;
  }
}

// A form's values, with its numbers written as the API reads them.
function checkedValues(node) {
  const values = valuesOf(node);
  for (const input of [...node.elements].filter((one) => numberLimits.has(one))) {
    const blank = !input.required && !input.value.trim();
    const { value, problem } = blank ? { value: "" } : readNumber(input.value, numberLimits.get(input));
    if (problem) throw new FieldProblem(input, problem);
    values[input.name] = String(value);
  }
  return values;
}

// A refusal is shown in the form, which keeps what was typed.
export function form(fields, label, submit, ...moreButtons) {
  const problem = el("p.problem", { role: "alert" });
  const go = el("button.main", label);
  const onsubmit = async (event) => {
    event.preventDefault();
    if (go.ariaDisabled) return;
    go.ariaDisabled = "true";
    problem.textContent = "";
    for (const input of event.target.elements) input.ariaInvalid = null;
    try {
      await submit(checkedValues(event.target));
    } catch (error) {
      problem.textContent = error instanceof FieldProblem ? error.message : explain(error);
      if (error instanceof FieldProblem) Object.assign(error.input, { ariaInvalid: "true" }).focus();
    }
    go.ariaDisabled = null;
  };
  return el("form", { onsubmit }, el("div.fields", fields), problem, el("div.buttons", go, moreButtons));
}

// `content` is given the function that closes the box.
function modal(title, content) {
  const heading = el("h2", title);
  const box = el("dialog", { "aria-label": heading.textContent, onclose: () => box.remove() }, heading, content(() => box.close()));
  document.body.append(box);
  box.showModal();
}

export const message = (title, ...children) => modal(title, (close) => [children, button(t("Close"), close)]);

export function dialog(title, fields, label, submit) {
  modal(title, (close) => form(fields, label, async (values) => {
    await submit(values);
    close();
  }, button(t("Cancel"), close)));
}

// A dialog that acts on a press says which.
export const pressDialog = (id, title, ...rest) => dialog([el("span.of-press", pressName(id)), " ", title], ...rest);

// The fields for a password that is being set. `value` refuses one that was not typed the same twice.
export function newPassword() {
  const secret = { type: "password", autocomplete: "new-password", minlength: 10, maxlength: 200 };
  const [first, repeated] = [field(t("Password"), "password", secret), field(t("Repeat the password"), "repeated", secret)];
  function value() {
    if (first.control.value !== repeated.control.value) throw new FieldProblem(repeated.control, t("The two passwords differ."));
    return first.control.value;
  }
  first.control.setAttribute("aria-describedby", "password-hint");
  return { fields: [first, el("p.small", { id: "password-hint" }, t("Ten characters or more.")), repeated], value };
}

export const reasonField = () => field(t("Reason"), "reason", { rows: 2, maxlength: 2000 });
