import { locale, t } from "./locale.js";

export const session = { user: null, may_view: false };

export class Refusal extends Error {
  constructor(status, body) {
    const problems = Array.isArray(body.detail) && body.detail.map((problem) => problem.loc.at(-1));
    super(problems ? t("Check this field: {name}", { name: problems.join(", ") }) : t(body.detail ?? ""));
    Object.assign(this, { status, key: body.key });
  }
}

export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== "" && value != null);
  return `api/v1/${path}?${new URLSearchParams([["lang", locale.language], ["unit", locale.unit], ...given])}`;
}

async function ask(url, options) {
  const reply = await fetch(url, { signal: AbortSignal.timeout(8000), ...options });
  const body = await reply.json();
  if (!reply.ok) throw new Refusal(reply.status, body);
  return body;
}

export const get = (path, query) => ask(address(path, query));
export const post = (path, body = {}) => ask(address(path), {
  method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body),
});

export const ofPress = (id) => `presses/${encodeURIComponent(id)}`;

const ROLES = ["viewer", "operator", "engineer"];
export const may = (role) => ROLES.indexOf(session.user?.role) >= ROLES.indexOf(role);
export const explain = (error) => (error instanceof Refusal ? error.message : t("The monitor does not answer."));
