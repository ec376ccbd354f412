// The frame of the certificate's page when it is served alone, with no monitor.
import { get } from "../api.js";
import { el, link, show } from "../dom.js";
import { locale, t } from "../locale.js";
import certify from "../views/certify.js";

const asked = new URLSearchParams(location.search);
locale.language = (asked.get("lang") ?? navigator.language).startsWith("pt") ? "pt-BR" : "en";
locale.unit = asked.get("unit") === "in" ? "in" : "mm";
locale.words = await get("translations");

const variant = (changes, label) => link(`?${new URLSearchParams({ lang: locale.language, unit: locale.unit, ...changes })}`, label);
const otherUnit = locale.unit === "mm" ? "in" : "mm";
const view = certify();
document.documentElement.lang = locale.language;
document.title = `${view.title} · presswatch`;
show(document.getElementById("top"), el("span.brand", "presswatch"), el("div.tools",
  locale.language === "en" ? variant({ lang: "pt-BR" }, "Português") : variant({ lang: "en" }, "English"),
  variant({ unit: otherUnit }, otherUnit === "in" ? t("Inches") : t("Millimetres"))));
document.getElementById("view").replaceChildren(view.node);
document.getElementById("notice").textContent = t("presswatch is advisory, and not a certified safety function.");
