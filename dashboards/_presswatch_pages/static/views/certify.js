// A stop test and its certificate, from recordings or from a meter's readings.
import { particulars } from "../certify/particulars.js";
import pressForm from "../certify/press.js";
import recordings from "../certify/recordings.js";
import { blaming, send } from "../certify/send.js";
import { card, el, show, table } from "../dom.js";
import { distanceDrawing } from "../drawings.js";
import { save } from "../downloads.js";
import { choice, field, form, numberField } from "../forms.js";
import { degrees, later, millimetres, ms, number, t } from "../locale.js";
import { mark, tone } from "../marks.js";
import { collect, fieldsOf, grid, hinted, more } from "../setup/fields.js";
import { CHECKS } from "./test.js";

const SOURCES = { recordings: later("Recordings from an instrument"), readings: later("A stop-time meter's readings") };
const TIMED_FROM = { valve: later("The command to the valve"), curtain: later("The curtain's output"), beam: later("The breaking of the beam") };
const DRAWING_WIDTH = 460;

function verdict({ test, headline, findings, reservations, outcomes, notes }) {
  const declared = test.declared_uncertainty_ms != null;
  const start = (stop) => (declared ? "–" : stop.start_position_mm == null ? degrees(stop.start_angle_deg) : millimetres(stop.start_position_mm));
  const rows = test.stops.map(({ file, stop }, n) =>
    [number(n + 1), test.files[file - 1].name, start(stop), ms(stop.stop_time_ms, 1), mark(stop.verdict), outcomes[n]]);
  return el(`section.card.edge-${tone(test.state)}`, el("h2", t("Result")),
    el("div.two.even",
      el("div.stack", el("p.line", el("span.state", mark(test.state)), declared && test.state === "passed" && el("b", headline)),
        el("div", findings.map((line) => el("p", line))),
        reservations.length > 0 && el("div.reservations", el("h3", t("Reservations")), reservations.map((line) => el("p", line)))),
      test.result && el("div.drawing", distanceDrawing(test.result.required_distance_mm, test.result.installed_distance_mm, DRAWING_WIDTH))),
    notes.map((line) => el("p.small", line)),
    table(t("Its stops"), [t("No."), t("File"), `>${t("Command at")}`, `>${t("Stop time")}`, t("Verdict"), t("Did it count?")], rows));
}

export default function certify() {
  const result = el("div", { role: "status", tabindex: -1 });
  let edits = 0;
  // A result must never stand beside figures that it was not worked out from.
  function changed() {
    edits += 1;
    show(result);
  }
  const source = choice(t("The stops are"), "source", SOURCES, "recordings");
  const typed = () => source.control.value === "readings";
  const timedFrom = choice(t("Timed from"), "timed_from", TIMED_FROM, "valve");
  const timing = () => ({ timed_from: timedFrom.control.value });
  const [files, press, details, wanted] = [recordings(changed, timing), pressForm(() => !typed()), particulars({ undated: true }), {}];
  const checks = more(t("Further checks"), false, Object.entries(CHECKS).map(([name, label]) => fieldsOf(wanted).check(t(label), name)));
  const ofFiles = el("fieldset.stack", files.node, checks);
  timedFrom.control.addEventListener("change", () => files.look());
  const meter = el("div.stack");
  source.control.addEventListener("change", () => {
    ofFiles.hidden = ofFiles.disabled = typed();
    show(meter, typed() && grid(
      hinted(field(t("Readings in ms, one a row"), "readings", { rows: 11, spellcheck: "false" }), t("At least ten, from full speed; of a crank press, at 90°. Leave none out.")),
      hinted(numberField(t("The meter's uncertainty, ms"), "uncertainty_ms", { min: 0.01, max: 1000 }), t("From its calibration certificate."))));
    press.redraw();
  });

  let wantsPdf = false;
  async function submit({ readings, uncertainty_ms: uncertaintyMs }) {
    const [editsWhenAsked, withPdf] = [edits, wantsPdf];
    if (!typed()) collect(checks);
    const stops = typed() ? { readings, uncertainty_ms: uncertaintyMs, options: JSON.stringify(timing()) }
      : { ...files.values(), test: JSON.stringify(wanted) };
    const [described, query] = await press.values({ onRam: !typed() && files.isOnRam() });
    const ask = (job) => send(`certify/${job}`, { ...stops, ...described, ...details.values() }, query).catch((error) => {
      show(result);
      return blaming(node)(error);
    });
    show(result, el("p", t("Reading the stops…")));
    const answer = await (await ask("test")).json();
    if (edits !== editsWhenAsked) return;
    show(result, verdict(answer));
    result.focus();
    if (withPdf) await save(await ask("certificate.pdf"));
  }
  const steps = [
    card(`1. ${t("The stops")}`, el("div.choices", source, hinted(timedFrom, t("What the times include is not added again. If in doubt, choose the valve, which errs on the safe side."))), ofFiles, meter),
    card(`2. ${t("The press and its guard")}`, press.node),
    card(`3. ${t("For the certificate")}`, details.node),
  ];
  const download = el("button", t("Download the certificate"));
  const whole = form(steps, t("Judge the stops"), submit, download);
  whole.addEventListener("submit", (event) => { wantsPdf = event.submitter === download; }, { capture: true });
  const node = el("div.stack.certify", { oninput: changed }, el("h1", t("Certificate from recordings or readings")),
    el("p", t("The stops are judged by the rules of the monitor's own stop test. Nothing is stored, and no press's state changes.")), whole, result);
  return { title: t("Certificate"), node, update: press.offer };
}
