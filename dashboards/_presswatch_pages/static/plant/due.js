// The notice of a stop test that still holds, but not for long.
import { el, svg } from "../dom.js";
import { t } from "../locale.js";
import { SHAPES } from "../marks.js";
import { daysToTest, needsTest } from "./order.js";

// Words that need attention, with the shape of their tone.
export const flag = (tone, text) => el(`span.flag.${tone}`,
  svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: SHAPES[tone] })), el("span", text));

export function dueSoonText(press) {
  if (!press.standing.test_due_soon || needsTest(press)) return null;
  const days = Math.floor(daysToTest(press));
  if (days < 1) return t("Test due within a day");
  return days === 1 ? t("Test due in 1 day") : t("Test due in {n} days", { n: days });
}

export const dueSoon = (press) => dueSoonText(press) && el("p.due-soon", flag("caution", dueSoonText(press)));
