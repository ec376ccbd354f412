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

// A proxy's own error page is not JSON.
export async function refusalOf(reply) {
  const unreadable = { detail: t("The monitor answered with error {status}.", { status: reply.status }) };
  return new Refusal(reply.status, await reply.json().catch(() => unreadable));
}

async function ask(url, options, limitMs = 8000) {
  const reply = await fetch(url, { signal: AbortSignal.timeout(limitMs), ...options });
  // Where anyone may view, only a refused change shows that the session has ended.
  if (reply.status === 401 && session.user && !url.startsWith("api/v1/login")) {
    session.user = null;
    dispatchEvent(new Event("loggedout"));
  }
  if (!reply.ok) throw await refusalOf(reply);
  return reply.json();
}

export const get = (path, query, limitMs) => ask(address(path, query), {}, limitMs);
export const post = (path, body = {}) => ask(address(path), {
  method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body),
});

export const ofPress = (id) => `presses/${encodeURIComponent(id)}`;

// The time of the newest status, as of the last poll.
export const monitorTime = { ms: 0 };

// The name of each press, by its id, as of the last poll.
export const pressNames = new Map();
export const pressName = (id) => pressNames.get(id) ?? id;

const ROLES = ["viewer", "operator", "engineer"];
export const may = (role) => ROLES.indexOf(session.user?.role) >= ROLES.indexOf(role);
export const explain = (error) => (error instanceof Refusal ? error.message : t("The monitor does not answer."));
