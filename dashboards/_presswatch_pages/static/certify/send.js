// Sends a form with files. Reading them takes longer than any other request may.
import { Refusal, address, refusalOf } from "../api.js";
import { FieldProblem } from "../forms.js";
import { t } from "../locale.js";

export const LIMIT_MB = 100;

// The server reads one form at a time, and refuses a crowd of them.
let turn = Promise.resolve();

// `fields` maps each name to a text, a file, or a list of files. `signal` can abandon the request.
export async function send(path, fields, query, signal) {
  const body = new FormData();
  let bytes = 0;
  for (const [name, given] of Object.entries(fields)) {
    for (const value of [given].flat().filter(Boolean)) {
      body.append(name, value);
      bytes += 300 + (value.size ?? 3 * value.length);
    }
  }
  if (bytes > LIMIT_MB * 1e6) {
    throw new Refusal(413, { detail: t("The files are larger than the limit of {limit} MB. The command presswatch certify takes any size.", { limit: LIMIT_MB }) });
  }
  const sent = turn.then(() => fetch(address(path, query), { method: "POST", body, signal }));
  turn = sent.catch(() => {});
  const reply = await sent;
  if (!reply.ok) throw await refusalOf(reply);
  return reply;
}

// For a promise's catch: puts a refusal that names a field on that field.
export const blaming = (node) => (error) => {
  const input = error.key && node.querySelector(`[name="${CSS.escape(error.key)}"]`);
  throw input?.labels?.length ? new FieldProblem(input, error.message) : error;
};
