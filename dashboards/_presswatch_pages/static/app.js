// The frame of every page: session, navigation, the poll for statuses, and the stale mark.
import { Refusal, explain, get, may, monitorTime, post, pressNames, session } from "./api.js";
import { drawBanner, pollAlarms } from "./banner.js";
import { deliveries } from "./delivery.js";
import { el, link, show } from "./dom.js";
import { handleDownloads } from "./downloads.js";
import { button } from "./forms.js";
import { locale, t, when } from "./locale.js";
import { mark } from "./marks.js";
import alarms from "./views/alarms.js";
import audit from "./views/audit.js";
import calculator from "./views/calculator.js";
import certify from "./views/certify.js";
import faults from "./views/faults.js";
import kiosk from "./views/kiosk.js";
import login from "./views/login.js";
import plant from "./views/plant.js";
import press from "./views/press.js";
import setup, { maySetUp, welcome } from "./views/setup.js";
import stop from "./views/stop.js";
import stops from "./views/stops.js";
import test from "./views/test.js";
import users from "./views/users.js";

const POLL_MS = 600;
const DELIVERY_POLL_MS = 2000;
const STALE_MS = 2300;
const LANGUAGES = { en: "English", "pt-BR": "Português" };
const VIEWS = { "": plant, press, stop, stops, alarms, test, calculator, certify, kiosk, login, setup, welcome, users, audit, faults };
const main = document.getElementById("view");

let presses = null;
let heard = null;
let current = null;

// A view is `({ id, signal, restart }) => ({ title, node, update(presses) })`.
function open() {
  current?.closing.abort();
  const [name = "", id] = location.hash.replace(/^#\/?|\?.*/g, "").split("/").map(decodeURIComponent);
  const closing = new AbortController();
  const chosen = session.may_view || name === "welcome" ? (Object.hasOwn(VIEWS, name) ? VIEWS[name] : plant) : login;
  current = { ...chosen({ id, signal: closing.signal, restart: start }), closing };
  document.title = `${current.title} · presswatch`;
  document.body.classList.toggle("kiosk", chosen === kiosk);
  main.replaceChildren(current.node);
  drawFrame(name);
  if (presses) current.update?.(presses);
}

function drawFrame(name) {
  const pages = { "": t("Plant"), alarms: t("Alarms"), calculator: t("Calculator"), certify: t("Certificate"), kiosk: t("Kiosk"), ...maySetUp() && { setup: t("Set-up") }, ...may("engineer") && { users: t("Users"), audit: t("Audit") }, ...session.simulated && { faults: t("Faults") } };
  const setting = (key, label, options) => el("select",
    { "aria-label": label, "data-key": key, onchange: (event) => choose(key, event.target.value) },
    Object.entries(options).map(([value, text]) => el("option", { value, selected: value === locale[key] }, text)));
  show(document.getElementById("top"),
    el("span.brand", "presswatch", el("small", session.monitor)),
    el("nav", Object.entries(pages).map(([page, text]) => el("a", { href: `#/${page}`, "aria-current": page === name && "page" }, text))),
    el("div.tools",
      setting("language", t("Language"), LANGUAGES),
      setting("unit", t("Unit of length"), { mm: "mm", in: "in" }),
      may("viewer") ? button(t("Log out {name}", session.user), () => post("logout").then(start)) : link("#/login", t("Log in"))));
  document.getElementById("notice").textContent = t("presswatch is advisory, and not a certified safety function.");
}

function choose(key, value) {
  localStorage.setItem(key, value);
  history.replaceState(null, "", location.pathname + location.hash);
  start();
}

// For a person who has chosen none: the one that the configuration states, or else the browser's.
function presetLanguage() {
  const base = (tag) => tag.split("-")[0].toLowerCase();
  const spoken = navigator.languages.map((tag) => Object.keys(LANGUAGES).find((ours) => base(ours) === base(tag))).find(Boolean);
  return session.language_stated ? session.display.language : spoken ?? session.display.language;
}

async function start() {
  try {
    Object.assign(session, await get("session"));
    const asked = new URLSearchParams(location.search);
    const pick = (key, known, preset) => [asked.get(key === "language" ? "lang" : key), localStorage.getItem(key)].find((value) => known.includes(value)) ?? preset;
    locale.language = pick("language", Object.keys(LANGUAGES), presetLanguage());
    locale.unit = pick("unit", ["mm", "in"], session.display.length_unit);
    locale.zone = session.display.time_zone ?? undefined;
    locale.words = await get("translations");
  } catch (error) {
    show(main, el("p.problem", explain(error)));
    setTimeout(start, 2000);
    return;
  }
  document.documentElement.lang = locale.language;
  open();
}

async function poll() {
  // From when it was asked for, since a reply that was held up is old when it comes.
  const asked = { wallMs: Date.now(), tickMs: performance.now() };
  try {
    if (session.may_view) {
      presses = (await get("presses")).items;
      for (const { id, name } of presses) pressNames.set(id, name);
      monitorTime.ms = Math.max(...presses.map(({ at }) => Date.parse(at)));
      current?.update?.(presses);
      // Only now, so that a page that fails to draw goes stale too.
      heard = asked;
    }
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) await start();
    else if (!(error instanceof Refusal || error instanceof DOMException || /fetch|load/i.test(error.message))) reportError(error);
  }
  markStale();
  setTimeout(poll, POLL_MS);
}

// Apart from the statuses, which must not wait for it. What cannot be had is not shown.
async function pollDelivery() {
  const reply = session.may_view && await get("delivery").catch(() => null);
  const ways = reply?.items ?? [];
  // A failure goes above the page, where thirty presses cannot push it out of sight.
  const failing = ways.some((way) => way.state === "failing");
  show(document.getElementById("undelivered"), deliveries(failing ? ways : []));
  show(document.getElementById("delivery"), deliveries(failing ? [] : ways));
  setTimeout(pollDelivery, DELIVERY_POLL_MS);
}

function markStale() {
  // The steady clock stops while a computer sleeps, and the wall clock can be set back.
  const ageMs = heard ? Math.max(Date.now() - heard.wallMs, performance.now() - heard.tickMs) : performance.now();
  const stale = session.may_view && ageMs > STALE_MS;
  document.body.classList.toggle("stale", stale);
  drawBanner(stale ? null : presses);
  show(document.getElementById("stale"), stale && [mark("stale"),
    t("No contact with the monitor since {time}. Nothing on this page is current.", { time: when(heard && heard.wallMs / 1000) })]);
}

addEventListener("hashchange", () => {
  for (const box of document.querySelectorAll("dialog")) box.close();
  open();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("loggedout", start);
addEventListener("resize", () => presses && current?.update?.(presses));
document.addEventListener("visibilitychange", markStale);
handleDownloads();
await start();
poll();
pollAlarms();
pollDelivery();
setInterval(markStale, 200);
