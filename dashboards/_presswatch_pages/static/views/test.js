// The guided stop test.
import { address, get, may, ofPress, post } from "../api.js";
import { askForCertificate } from "../certify/particulars.js";
import { card, el, facts, link, show, table } from "../dom.js";
import { button, form, numberField, pressDialog, reasonField, tick } from "../forms.js";
import { kindOf } from "../kinds.js";
import { degrees, later, length, ms, number, t, when } from "../locale.js";
import { alarmName, mark, stateMark, tone } from "../marks.js";
import { reasonList } from "../reasons.js";
import { refresher } from "../refresh.js";
import { stopsTable } from "./stops.js";

const PASSED_OVER = {
  not_measured: later("The last stop did not count: it could not be measured."),
  too_slow: later("The last stop did not count: it was not from full speed."),
  wrong_angle: later("The last stop did not count: it was at another angle."),
  other_die: later("The last stop did not count: the die has changed."),
  near_break: later("The last stop did not count: the samples broke off next to it."),
};
export const CHECKS = {
  counterbalance: later("Counterbalance (stops at 270°)"),
  osha_angles: later("OSHA: stops at 45°, 60° and 90° against the top"),
  wear_allowance: later("OSHA: wear allowance"),
};

function place(station) {
  if (station.closing) return t("As the ram closes");
  return station.angle_deg == null ? t("At the top") : `${degrees(station.angle_deg)} ± ${degrees(station.tolerance_deg)}`;
}
const certificate = (test, label) =>
  el("a", { href: address(`stop-tests/${test.id}/certificate.pdf`), download: true, "data-key": test.id + label }, label);
const fillIn = (test, label) => button(label, () => askForCertificate(test), test.id + label);

// Colour is for the test that the press depends on, and not for those that a later one replaced.
function verdict(test, press) {
  if (!test.superseded) return mark(test.state);
  return mark(test.id === press.standing.stop_test ? "superseded" : "replaced");
}

const remarks = (test) => [
  test.critical_alarm && t("The cause of a critical alarm showed during the test."),
  test.voided_by && t("A signal fault voided the test: {alarm}.", { alarm: alarmName(test.voided_by) }),
  test.breaks > 0 && t("Breaks in the samples: {n}. The stops next to a break do not count.", { n: number(test.breaks) }),
  test.earlier_stop_ms && t("A stop of {time} from before the test still counts, as no repair has been recorded since.", { time: ms(test.earlier_stop_ms, 1) }),
].map((text) => text && el("p", text));

function running(test) {
  const next = test.stations.find((station) => station.stops.length < station.needed);
  const cancel = () => pressDialog(test.press, t("Cancel the test"), [reasonField()], t("Confirm"), (values) => post(`${ofPress(test.press)}/stop-tests/cancel`, values));
  return [
    el("p.margin", el("span.label", t("Stop the press from full speed")), el("b", place(next))),
    test.stations.map((station) => el("label.progress", place(station),
      el("progress", { max: station.needed, value: station.stops.length }), `${station.stops.length} / ${station.needed}`)),
    el("p.small", test.passed_over ? t(PASSED_OVER[test.passed_over]) : "\u00a0"),
    remarks(test),
    may("operator") && el("div.buttons", button(t("Cancel the test"), cancel)),
  ];
}

function finished(test, press) {
  const [{ result }, { unit, travel }] = [test, kindOf(press)];
  return [
    el("p.line", el("span.state", verdict(test, press)), when(test.ended_at)),
    test.superseded && el("p", t("This test passed, but it no longer holds. Its certificate says what has changed.")),
    remarks(test),
    result && facts([
      [t("Mean"), ms(result.mean_ms, 1)], [t("Standard deviation"), ms(result.sd_ms, 2)], [t("Longest"), ms(result.max_ms, 1)],
      [t("Statistic"), ms(result.statistic_ms, 1)], [t("With the doubt in measuring"), ms(result.upper_ms, 1)],
      [t("Permitted"), ms(result.permitted_time_ms, 1)],
      [t("Required"), length(result.required_distance_mm, Math.ceil)], [t("Installed"), length(result.installed_distance_mm, Math.floor)],
      ...result.checks.map((check) => [t(CHECKS[check.name]), [`${ms(check.value_ms, 1)} ≤ ${ms(check.limit_ms, 1)} `, mark(check.passed ? "passed" : "failed")]]),
      [t("Proposed limits"), `${ms(result.proposed_stop_time_ms)}, ${unit(result[travel.proposed], 1)}`],
    ]),
    el("div.line", fillIn(test, t("Fill in the certificate")), certificate(test, t("Download the certificate"))),
  ];
}

export default function stopTest({ id }) {
  const [heading, reasons, latest, stops, earlier] = [el("div.heading"), el("div"), el("div"), el("div"), el("div")];
  let press, kind;
  const options = () => [
    numberField(t(kind.testStops), "stops", { whole: true, min: 10, max: 50 }, { value: 10 }),
    kind.hasFurtherChecks && Object.entries(CHECKS).map(([name, label]) => tick(t(label), name)),
  ];
  const starter = card(t("New test"),
    el("p", t("Fit the heaviest die, and run at full speed. The monitor says where to stop the press, and keeps the stops that qualify.")),
    !may("operator") && el("p", link("#/login", t("Log in as an operator to run a test."))));
  const refresh = refresher(() => get(`${ofPress(id)}/stop-tests`, { limit: 8 }), ({ items: [test, ...rest] }) => {
    starter.hidden = test?.state === "running";
    show(latest, test ? (starter.hidden ? running(test) : finished(test, press)) : el("p", t("No stop test has been made yet.")));
    show(stops, stopsTable(t("Its stops"), test?.stations.flatMap((station) => station.stops) ?? [], kind));
    show(earlier, rest.length ? table(t("Earlier tests"), [t("Time"), t("Verdict"), `>${t("Statistic")}`, `>${t("Stops")}`, t("By"), t("Certificate")],
      rest.map((one) => [when(one.ended_at), verdict(one, press), ms(one.result?.statistic_ms, 1), number(one.stations[0].stops.length), one.by, el("span.line", certificate(one, "PDF"), fillIn(one, t("Fill in")))]))
      : el("p", t("Nothing has been recorded.")));
  });
  function update(presses) {
    press = presses.find((one) => one.id === id);
    if (!press) return show(node, el("h1", t("No such press")));
    if (!kind) {
      kind = kindOf(press);
      if (may("operator")) starter.append(form(options(), t("Start the test"), (values) => post(`${ofPress(id)}/stop-tests`, values)));
    }
    show(heading, el("h1", link(`#/press/${encodeURIComponent(id)}`, press.name), ` · ${t("Stop test")}`), stateMark(press));
    reasons.hidden = !press.reasons.length;
    show(reasons, el(`section.card.edge-${tone(press.state)}`, el("h2", t("The press now")), reasonList(press)));
    return refresh(performance.now());
  }
  const node = el("div.stack", heading,
    el("div.two.even", el("div.stack", card(t("Latest test"), latest), starter), el("div.stack", reasons, card(t("Its stops"), stops), card(t("Earlier tests"), earlier))));
  return { title: t("Stop test"), node, update };
}
