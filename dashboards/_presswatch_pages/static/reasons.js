// The monitor's judgement of a press, in its own words. The pages add no reasoning to it.
import { el } from "./dom.js";
import { t } from "./locale.js";

// Neighbours that have the same action.
function runs(reasons) {
  const found = [];
  for (const reason of reasons) {
    if (found.at(-1)?.[0].action === reason.action) found.at(-1).push(reason);
    else found.push([reason]);
  }
  return found;
}

export function reasonList({ reasons, permit }) {
  const blocks = permit ? t("Excused by test mode") : t("Withholds the permit");
  const message = (reason) => el("p", { "data-reason": reason.code }, reason.message, reason.blocks_permit && [" ", el("span.tag", blocks)]);
  return reasons.length > 0 && el("ol.reasons", { "aria-label": t("Reasons") }, runs(reasons).map((run) =>
    el("li", el("div", run.map(message)), el("p.action", el("span.label", t("What to do")), run[0].action))));
}

export const firstReason = ({ reasons }) => reasons[0]?.message;

// A page that has lost the monitor no longer says that the permit is given.
export const permitLine = ({ permit }) => (permit ? el("p.permit.current", t("Permit given")) : el("p.permit.withheld", t("Permit withheld")));
