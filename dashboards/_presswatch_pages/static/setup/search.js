// Has the monitor find the signals, and shows what it proposes and why.
import { Refusal, explain, get, post } from "../api.js";
import { el, show } from "../dom.js";
import { FieldProblem, button } from "../forms.js";
import { t } from "../locale.js";
import { request } from "./draft.js";
import { collect, fieldsOf, grid, more, notice, optional } from "./fields.js";
import { protocolOf } from "./protocols.js";

const SECONDS = 30;
const POLL_MS = 400;
// Not those between the indexes of an array.
const COMMAS = /,(?![^[]*\])/;
// The search is the command `discover`, whose messages name its option.
const forPage = (text) => text.replaceAll("--range", `“${t("Look only in")}”`);

// `take(proposal)` puts it in the form. One that is not sure gets there only by a click.
export function search({ draft, signal }, nameOf, take) {
  const node = el("div.stack");
  const [status, buttons] = [el("div.stack", { role: "status" }), el("div.buttons")];
  const progress = el("progress", { "aria-label": t("Time spent watching") });
  const wish = { seconds: SECONDS };
  const { text: textField, figure } = fieldsOf(wish);
  const options = more(t("Time and range of the search (optional)"), false, grid(
    figure(t("Watch for, s"), "seconds", { ...optional, whole: true, min: 5, max: 120, hint: t("Long enough for six strokes or more.") }),
    textField(t("Look only in"), "ranges", { ...optional, hint: t("Parts of the PLC's memory, with commas between them, as in {range}.", protocolOf(draft.table)) })));
  let running = null;
  const cancel = () => running && post(`setup/searches/${running}/cancel`).catch(() => {});
  signal.addEventListener("abort", cancel);
  addEventListener("pagehide", () => running && navigator.sendBeacon(`api/v1/setup/searches/${running}/cancel`), { signal });

  function accept() {
    draft.proposal.taken = take(draft.proposal);
    draw();
  }

  function findings({ sure, taken, evidence, doubts }, offered) {
    const untaken = !offered ? t("No signals were found.") : sure ? t("Found.") : t("Not sure. Nothing has been filled in.");
    const filled = sure ? t("Found. The addresses are filled in.") : t("Not sure. You chose to try these addresses, so check them well on the dial.");
    // The top has a step of its own.
    const names = new Set(evidence.map((one) => one.signal).filter((name) => name !== "top"));
    const said = (name) => evidence.filter((one) => one.signal === name).map((one) => one.text).join(" ");
    return notice(sure ? "calm" : "doubt", el("p", el("b", taken ? filled : untaken)),
      doubts.length > 0 && el("ul.points", doubts.map((text) => el("li", forPage(text)))),
      names.size > 0 && more(t("What the search saw"), sure, el("ul.points.small", [...names].map((name) => el("li", el("b", `${nameOf(name)}: `), said(name))))));
  }

  function draw(problem) {
    const { proposal } = draft;
    const offered = proposal && !proposal.taken && (proposal.buffer || Object.keys(proposal.signals).length > 0);
    progress.hidden = !running;
    show(status,
      running ? el("p", el("b", t("Watching the PLC. Keep stroking the press, and stop it in mid-stroke two or three times."))) : proposal && findings(proposal, offered),
      problem && el("p.problem", forPage(problem)));
    show(buttons, running ? button(t("Cancel"), cancel, "search")
      : [button(proposal ? t("Search again") : t("Find the signals"), find, "search"), offered && button(t("Try these anyway"), accept)]);
    buttons.firstChild.classList.toggle("main", !running && !proposal && !draft.base);
  }

  async function find() {
    try {
      collect(options);
      const seconds = wish.seconds ?? SECONDS;
      const ranges = (wish.ranges ?? "").split(COMMAS).map((range) => range.trim()).filter(Boolean);
      let found = await post("setup/searches", { ...request(draft), seconds, ranges });
      const beganMs = performance.now();
      [running, draft.proposal, progress.max, progress.value] = [found.id, null, seconds + 5, 0];
      if (signal.aborted) cancel();
      draw();
      while (found.state === "running") {
        await new Promise((wake) => { setTimeout(wake, POLL_MS); });
        progress.value = Math.min((performance.now() - beganMs) / 1000, progress.max - 1);
        // The search goes on through a lost reply.
        found = await get(`setup/searches/${running}`).catch((error) => (error instanceof Refusal || signal.aborted ? Promise.reject(error) : found));
      }
      running = null;
      if (signal.aborted) return;
      draft.proposal = found.proposal;
      if (found.proposal?.sure) accept();
      else draw(found.problem);
    } catch (error) {
      running = null;
      draw(error instanceof FieldProblem ? error.message : explain(error));
    }
  }

  draw();
  node.append(
    el("p", t("Have someone stroke the press at full speed, and stop it in mid-stroke two or three times with the guard. The monitor watches the PLC for half a minute, and finds the signals by how they behave.")),
    status, progress, buttons, options);
  return node;
}
