// Fetches the file of any link with a `download` attribute, and shows its progress or its failure.
import { Refusal, explain, refusalOf } from "./api.js";
import { el } from "./dom.js";
import { button } from "./forms.js";
import { number, t } from "./locale.js";

const KEEP_MS = 60000;
const running = new Set();

// Hands a reply's file to the browser. `onShare` is told how much of it has come, from 0 to 1.
export async function save(reply, onShare = () => {}) {
  const [, name = ""] = (reply.headers.get("Content-Disposition") ?? "").split("''");
  const size = Number(reply.headers.get("Content-Length"));
  let bytes = 0;
  const counter = new TransformStream({
    transform(piece, out) {
      bytes += piece.length;
      if (size) onShare(bytes / size);
      out.enqueue(piece);
    },
  });
  const href = URL.createObjectURL(await new Response(reply.body.pipeThrough(counter), { headers: reply.headers }).blob());
  el("a", { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

async function download(href, label) {
  const cancelled = new AbortController();
  const [state, bar] = [el("p.small", t("The file is being made.")), el("progress", { "aria-label": label })];
  const row = el("div.download", el("b", label), state, bar, button(t("Cancel"), () => cancelled.abort()));
  document.getElementById("downloads").append(row);
  running.add(href);
  try {
    const reply = await fetch(href, { signal: cancelled.signal });
    if (!reply.ok) throw await refusalOf(reply);
    await save(reply, (share) => {
      bar.value = share;
      state.textContent = t("Received: {n} %", { n: number(Math.floor(100 * share)) });
    });
    row.remove();
  } catch (error) {
    if (cancelled.signal.aborted) row.remove();
    const cause = error instanceof Refusal ? explain(error) : t("The connection to the monitor failed.");
    row.replaceChildren(el("b", label), el("p.problem", { role: "alert" }, t("Not downloaded: {cause}", { cause })), button(t("Close"), () => row.remove()));
  }
  running.delete(href);
}

export function handleDownloads() {
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[download]");
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if (!running.has(link.href)) download(link.href, link.textContent);
  });
}
