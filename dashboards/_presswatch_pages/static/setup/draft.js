// The press being set up: its settings so far, in the configuration's own keys.

const STORED = "setup-draft";
// The PLC's password is never put in the browser's storage.
let typed = {};

export const valueAt = (table, path) => path.split(".").reduce((node, key) => node?.[key], table);

// An undefined value removes the key.
export function setAt(table, path, value) {
  const keys = path.split(".");
  const last = keys.pop();
  if (value === undefined) delete keys.reduce((node, key) => node?.[key], table)?.[last];
  else keys.reduce((node, key) => (node[key] ??= {}), table)[last] = value;
}

export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
export const sensorOf = (table) => (table.kind === "hydraulic" ? "scale" : "encoder");

// All that the live dial confirms.
export const wiringOf = (table) => JSON.stringify([table.source, { ...table[sensorOf(table)], top_count: null }]);

// All that the reading at the top depends on.
export const positionOf = ({ source = {}, encoder, scale }) =>
  JSON.stringify([source.url, source.unit, source.rack, source.slot, source.signals?.position, source.buffer, (encoder ?? scale)?.code, (encoder ?? scale)?.unit]);

// `base` is the press as the file has it, or null for a new one.
export function newDraft(base) {
  typed = {};
  return { base, table: structuredClone(base ?? {}), step: 0, confirmed: base && wiringOf(base), proposal: null };
}

// The draft outlasts a reload of the page and a change of language.
export const keep = (draft) => sessionStorage.setItem(STORED, JSON.stringify(draft));
export function forget() {
  typed = {};
  sessionStorage.removeItem(STORED);
}
export function recall(pressId) {
  const draft = JSON.parse(sessionStorage.getItem(STORED));
  return draft && draft.base?.id === pressId ? draft : null;
}

// It is for one address, and is not sent to another.
export const typePassword = (url, password) => { typed = { url, password }; };
export const hasTypedPassword = (url) => Boolean(typed.password) && typed.url === url;

export const request = ({ base, table }) => ({ base, table, password: hasTypedPassword(table.source?.url) ? typed.password : null });
