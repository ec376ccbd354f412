// The last step before the stop test: what will change, and the reason for it.
import { explain, post } from "../api.js";
import { el, show, table } from "../dom.js";
import { button, reasonField } from "../forms.js";
import { t } from "../locale.js";
import { request } from "./draft.js";
import { more, notice } from "./fields.js";
import { unchecked } from "./live.js";

const pairs = (value) => Object.entries(value).map(([key, item]) => `${key} = ${JSON.stringify(item)}`).join(", ");
const written = (value) => (value == null ? "–" : el("code", value.constructor === Object ? pairs(value) : JSON.stringify(value)));

function changeTable({ changes, action }) {
  const added = action === "press_added";
  const rows = Object.entries(changes).map(([key, [old, now]]) => [el("code", key), ...added ? [] : [written(old)], written(now)]);
  return rows.length === 0 ? el("p", t("Nothing differs from the file."))
    : table(t("Changes"), [t("Setting"), ...added ? [t("Value")] : [t("Before"), t("After")]], rows);
}

export const cautions = (texts) => texts.length > 0 && notice("caution", el("ul.points", texts.map((text) => el("li", text))));

// For a file that the monitor may not write.
function offer({ text }, file) {
  const box = el("textarea.offered", { readonly: true, rows: text.split("\n").length, wrap: "off", "aria-label": t("The press's settings") }, text);
  const copy = () => {
    box.select();
    navigator.clipboard?.writeText(text).catch(() => {});
  };
  return [
    notice("doubt", el("p", el("b", t("The monitor may not write to {file}, so nothing is saved from here.", { file }))),
      el("p", t("Put this text in the file, in place of the press if it is there, and then reload the monitor. Write any password in place of its asterisks.")),
      el("p", el("code", `presswatch service reload ${file}`))),
    box, el("div.buttons", button(t("Copy the text"), copy)),
  ];
}

export default function review({ draft, overview, allowNext }) {
  const node = el("div.stack", el("p", t("Checking…")));
  function draw(found) {
    const warnings = [...found.warnings, ...unchecked(draft)];
    const changes = changeTable(found);
    show(node, cautions(warnings),
      found.read_only ? offer(found, overview.file) : [
        el("p", t("Saving writes {file}, and the monitor takes the press on at once. The audit log keeps your name and your reason.", overview)),
        draft.base ? changes : more(t("All its settings"), true, changes),
        reasonField(),
        warnings.length > 0 && el("label.tick", el("input", { type: "checkbox", required: true }), t("I have read the warning above")),
      ]);
    allowNext(!found.read_only);
  }
  post("setup/review", request(draft)).then(draw, (error) => show(node, el("p.problem", { role: "alert" }, explain(error))));

  async function check({ reason }) {
    const done = await post("setup/save", { ...request(draft), reason });
    if (!done.saved) draw(done);
    return done.saved;
  }
  return { node, check, label: t("Save"), waits: true };
}
