// A press's maintenance log, its reports, and an engineer's switches.
import { address, get, may, ofPress, post, session } from "../api.js";
import { card, el, show, table } from "../dom.js";
import { button, choice, field, numberField, pressDialog, reasonField, valuesOf } from "../forms.js";
import { SYSTEMS } from "../kinds.js";
import { DATE, localDay, t, when } from "../locale.js";
import { every, refresher } from "../refresh.js";

export function maintenance(id, kind) {
  const log = el("div");
  let added = 0;
  const long = { rows: 2, maxlength: 2000 };
  const record = () => pressDialog(id, t("Record maintenance"), [
    field(t("Date"), "date", { type: "date", value: localDay(), max: localDay() }),
    choice(t("System"), "system", kind().systems),
    field(t("Work done"), "work", long),
    field(t("Parts"), "parts", { maxlength: 2000 }),
    field(t("Safety condition"), "safety_condition", { maxlength: 2000 }),
    field(t("Conclusion"), "conclusion", { maxlength: 2000 }),
    field(t("Responsible"), "responsible", { maxlength: 100, value: session.user.name }),
    el("p.small", t(kind().systemsNote)),
  ], t("Save"), async (values) => {
    await post(`${ofPress(id)}/maintenance`, values);
    added += 1;
  });
  const refresh = refresher(() => get(`${ofPress(id)}/maintenance`, { limit: 20 }), ({ items }) => show(log,
    items.length ? table(t("Maintenance"),
      [t("Date"), t("System"), t("Work done"), t("Parts"), t("Safety condition"), t("Conclusion"), t("Responsible")],
      items.map(({ details: d }) => [when(d.date, { ...DATE, timeZone: "UTC" }), t(SYSTEMS[d.system]), d.work, d.parts, d.safety_condition, d.conclusion, d.responsible]))
      : el("p", t("Nothing has been recorded."))));
  const node = card(t("Maintenance"), log, may("engineer") && el("div.buttons", button(t("Record maintenance"), record)));
  return { node, update: () => refresh(`${added} ${every(30)}`) };
}

export function reports(id) {
  const files = { "report.pdf": t("Period report (PDF)"), "stops.xlsx": t("Stops (Excel)"), "stops.csv": t("Stops (CSV)") };
  const links = el("div.buttons");
  const draw = () => show(links, Object.entries(files).map(([file, label]) =>
    el("a.button", { href: address(`${ofPress(id)}/${file}`, valuesOf(period)), download: true }, label)));
  const period = el("form.fields.row", { oninput: draw },
    field(t("From"), "from", { type: "date", value: localDay(29) }), field(t("To"), "to", { type: "date", value: localDay() }));
  draw();
  return card(t("Reports"), period, links);
}

export function switches(press) {
  const ask = (label, route, body, ...more) => button(label, () =>
    pressDialog(press.id, label, [...more.map((make) => make()), reasonField()], t("Confirm"), (values) => post(`${ofPress(press.id)}/${route}`, { ...body, ...values })));
  const minutes = () => numberField(t("Minutes"), "minutes", { whole: true, min: 1, max: 60 }, { value: 15 });
  return may("engineer") && [
    press.test_mode_until ? ask(t("End test mode"), "test-mode", { minutes: 0 }) : ask(t("Test mode"), "test-mode", {}, minutes),
    ask(press.in_service ? t("Take out of service") : t("Return to service"), "service", { in_service: !press.in_service }),
  ];
}
