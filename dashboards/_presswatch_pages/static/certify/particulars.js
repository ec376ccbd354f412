// What a certificate says beyond the measurement. Every field may be left empty.
import { el } from "../dom.js";
import { save } from "../downloads.js";
import { FieldProblem, field, pressDialog } from "../forms.js";
import { t } from "../locale.js";
import { grid, hinted } from "../setup/fields.js";
import { blaming, send } from "./send.js";

// An engineer's name stays the same from one press to the next. A date or an ART does not.
const REMEMBERED = ["engineer", "registration", "instrument"];
const PICTURES = "image/jpeg,image/png,image/webp";
const MOST_PHOTOS = 8;

// `undated`: the stops may not say when they were made.
export function particulars({ undated }) {
  const input = (label, name, { hint, ...attributes } = {}) =>
    hinted(field(label, name, { required: false, maxlength: 100, value: localStorage.getItem(`certificate.${name}`), ...attributes }), hint);
  const group = (title, ...fields) => el("fieldset.particulars", el("legend", title), grid(...fields));
  const node = el("div.stack",
    group(t("Company"),
      input(t("Company"), "company"), input("CNPJ", "cnpj"), input(t("Tax number, outside Brazil"), "tax_id"), input(t("Address"), "address", { maxlength: 200 })),
    group(t("Test and instrument"),
      undated && input(t("Date of the test"), "tested_on", { type: "date" }), input(t("Die"), "die"),
      input(t("Instrument"), "instrument", { maxlength: 200, hint: t("Make, model and serial number.") }),
      input(t("Calibrated on"), "calibrated_on", { type: "date" }), input(t("Calibration certificate"), "calibration_certificate")),
    group(t("Responsibility"),
      input(t("Responsible engineer"), "engineer"), input(t("Registration (CREA)"), "registration"), input(t("ART number"), "art")),
    group(t("Pictures and remarks"),
      input(t("Logo"), "logo", { type: "file", accept: PICTURES }),
      input(t("Photos"), "photo", { type: "file", accept: PICTURES, multiple: true, hint: t("Up to {n}. Each file's name is its caption.", { n: MOST_PHOTOS }) }),
      input(t("Remarks"), "remarks", { rows: 2, maxlength: 2000 })));

  function values() {
    const inputs = [...node.querySelectorAll("input, textarea")];
    const given = Object.fromEntries(inputs.map((one) => [one.name, one.files ? [...one.files] : one.value]));
    if (given.photo.length > MOST_PHOTOS) throw new FieldProblem(node.querySelector("[name=photo]"), t("Choose at most {n}.", { n: MOST_PHOTOS }));
    for (const name of REMEMBERED) localStorage.setItem(`certificate.${name}`, given[name]);
    return given;
  }
  return { node, values };
}

// Asks for the particulars of a test that the monitor made, and downloads its certificate.
export function askForCertificate(test) {
  const { node, values } = particulars({ undated: false });
  node.classList.add("certificate-form");
  const submit = async () => save(await send(`stop-tests/${test.id}/certificate.pdf`, values()).catch(blaming(node)));
  pressDialog(test.press, t("Stop-test certificate"), [node], t("Download the certificate"), submit);
}
