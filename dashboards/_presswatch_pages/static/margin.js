// A press's margin, and what it rests on.
import { el } from "./dom.js";
import { kindOf } from "./kinds.js";
import { later, length, ms, t } from "./locale.js";
import { mark } from "./marks.js";
import { inDoubt, marginIsGone } from "./plant/order.js";

const BASES = {
  stop_test: later("from the stop test"),
  worse_stop: later("from the worst stop since the test"),
  trip: later("from the last stroke's speed"),
};

export function margin(press) {
  const lost = press.link.state !== "up";
  if (press.margin_mm == null) return el("p.margin", el("span.label", t("Margin")), el("b.unknown", t("not verified")));
  const basis = press.standing.basis === "prediction" ? kindOf(press).predictionBasis : BASES[press.standing.basis];
  // With no signal, the figure is struck through instead.
  const doubted = !lost && inDoubt(press) && !marginIsGone(press);
  return el(`p.margin.figures${lost ? ".lost" : ""}`,
    el(doubted || press.standing.basis === "prediction" ? "span.label.caveat" : "span.label", t("Margin"), " · ", doubted ? t("last known") : t(basis)),
    el("b", length(press.margin_mm, Math.floor)), el("span.also", ms(Math.floor(press.margin_ms))),
    lost && mark("stale"));
}
