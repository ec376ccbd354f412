// Whether what this monitor sends is known to arrive: a line for each way out, on every page.
import { el } from "./dom.js";
import { t } from "./locale.js";
import { mark } from "./marks.js";

function title({ way, name }) {
  if (way === "notify") return t("Notifications to {name}", { name });
  return way === "mqtt" ? t("MQTT broker") : t("Shared database");
}

export const deliveries = (ways) => ways.length > 0 && el("ul.current", { "aria-label": t("Delivery") },
  ways.map((way) => el("li", { "data-way": way.way },
    mark(way.state), el("b", title(way)), way.cause && el("span", `${way.cause}. ${way.mend ?? ""}`))));
