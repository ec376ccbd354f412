// Leads through the steps that add or change one press.
import { post } from "../api.js";
import { el, link, show } from "../dom.js";
import { FieldProblem, button, dialog, form } from "../forms.js";
import { kindOf } from "../kinds.js";
import { later, t } from "../locale.js";
import connection from "./connection.js";
import { forget, keep, newDraft, recall, request, same } from "./draft.js";
import { collect, notice } from "./fields.js";
import guards from "./guards.js";
import live from "./live.js";
import machine from "./machine.js";
import review from "./review.js";
import signals from "./signals.js";

// A step is `({ draft, overview, signal, allowNext }) => ({ node, check(values), label, waits })`.
// Its `check` throws what is wrong, or gives false to stay.
const STEPS = [
  [later("Press"), machine], [later("Connection"), connection], [later("Signals"), signals],
  [later("Live check"), live], [later("Guard"), guards], [later("Review"), review],
];

const PLACE = /^source\.(buffer|signals\.\w+)$/;

// Throws the first mistake that the monitor finds in one of this form's fields. The rest are for other steps.
async function checkFields(draft, node) {
  const { items } = await post("setup/mistakes", request(draft));
  for (const { key, text } of items) {
    const name = CSS.escape(key);
    const input = node.querySelector(`[name="${name}"], [data-setting="${name}"]`) ?? (PLACE.test(key) && node.querySelector(`input[name^="${name}."]`));
    if (input) throw new FieldProblem(input, text);
  }
}

// The links wait for the press's first status, since its pages would not find it before that.
function saved({ table }, status) {
  const here = encodeURIComponent(table.id);
  const tested = kindOf(table).hasStops;
  return [
    notice("calm", el("p", el("b", t("Saved. The monitor is running with these settings.")))),
    tested && el("p", t("A press is not verified until it has passed a stop test with its present settings. The test takes ten stops, and gives the certificate.")),
    status && el("div.buttons", tested && el("a.button.main", { href: `#/test/${here}` }, t("Go to the stop test")), el("a.button", { href: `#/press/${here}` }, t("Open the press's page"))),
  ];
}

export function wizard(overview, base, closing) {
  const draft = recall(base?.id) ?? { ...newDraft(base), reached: base ? STEPS.length - 1 : 0 };
  const [steps, body] = [el("ol.steps"), el("section.card.setup")];
  const last = el("div.stack");
  let [leaving, wanted] = [];
  closing.addEventListener("abort", () => leaving.abort());

  function drawSteps(current, go) {
    const names = [...STEPS.map(([name]) => name), later("Stop test")];
    const open = (n) => go && n !== current && n < STEPS.length && n <= draft.reached;
    steps.replaceChildren(...names.map((name, n) => el("li", { "aria-current": n === current && "step" }, open(n) ? button(t(name), () => go(n)) : el("span", t(name)))));
  }

  function heading(text, node) {
    const title = el("h2", { tabindex: -1 }, text);
    body.replaceChildren(title, node);
    title.focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  const startAgain = () => dialog(t("Start again"), [el("p", t("What you have entered and not saved will be lost."))], t("Confirm"), () => {
    forget();
    dispatchEvent(new HashChangeEvent("hashchange"));
  });

  function open(n) {
    leaving?.abort();
    leaving = new AbortController();
    if (closing.aborted) return;
    if (n === STEPS.length) {
      forget();
      drawSteps(n);
      show(last, saved(draft));
      heading(t("Stop test"), last);
      return;
    }
    Object.assign(draft, { step: n, reached: Math.max(n, draft.reached) });
    keep(draft);
    const allowNext = (allowed) => { next.hidden = next.disabled = !allowed; };
    const step = STEPS[n][1]({ draft, overview, signal: leaving.signal, allowNext });
    async function submit(values) {
      const target = wanted ?? n + 1;
      wanted = null;
      try {
        collect(node);
        if (await step.check?.(values) === false) return;
        if (!step.waits) await checkFields(draft, node);
        if (node.isConnected || step.waits) open(Math.min(target, Math.max(draft.reached, n + 1)));
      } catch (error) {
        error.input?.closest("details")?.toggleAttribute("open", true);
        throw error;
      }
    }
    // Going on checks this step first. Going back keeps as much of it as can be read.
    function go(target) {
      if (target > n) {
        wanted = node.checkValidity() ? target : null;
        node.requestSubmit();
        return;
      }
      try {
        collect(node);
      } catch {
        // What cannot be read is asked for again.
      }
      if (!step.waits && !draft.base) draft.reached = n;
      open(target);
    }
    const node = form([step.node], step.label ?? t("Next"), submit, n > 0 && button(t("Back"), () => go(n - 1)), button(t("Start again"), startAgain));
    const next = node.lastChild.firstChild;
    allowNext(!step.waits);
    drawSteps(n, go);
    heading(t(STEPS[n][0]), node);
  }

  const outdated = base && !same(base, draft.base);
  const page = el("div.stack.wizard",
    el("h1", link("#/setup", t("Set-up")), ` · ${base ? base.name ?? base.id : t("New press")}`),
    outdated && el("p.problem", t("This press has been changed in the file since you opened it. Nothing was saved; start again from what the file says now.")),
    el("nav", { "aria-label": t("Steps") }, steps), body);
  open(draft.step);
  const update = (presses) => last.isConnected && show(last, saved(draft, presses.find(({ id }) => id === draft.table.id)));
  return { node: page, update };
}
