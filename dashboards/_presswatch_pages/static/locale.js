// The reader's language, numbers, time zone and unit of length. The English text is the key.

export const locale = { language: "en", unit: "mm", zone: undefined, words: {} };

export function t(text, fields = {}) {
  return (locale.words[text] ?? text).replace(/\{(\w+)\}/g, (whole, name) => fields[name] ?? whole);
}

// Marks a text for the catalogue, to be translated where it is used.
export const later = (text) => text;

export function number(value, digits = 0) {
  if (value == null) return "–";
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString(locale.language, options).replace("-", "−");
}

export const ms = (value, digits = 0) => (value == null ? "–" : `${number(value, digits)}\u00a0ms`);
export const degrees = (value, digits = 0) => (value == null ? "–" : `${number(value, digits)}°`);

// A ram's own figures are in mm in every unit of length, as its settings are.
export const millimetres = (value, digits = 0) => (value == null ? "–" : `${number(value, digits)}\u00a0mm`);

// `round` is Math.floor for a margin and Math.ceil for what is required: each to its safe side.
export function length(mm, round = Math.round) {
  if (mm == null) return "–";
  if (locale.unit === "mm") return `${number(round(mm))}\u00a0mm`;
  return `${number(round(Math.round(mm / 25.4 * 1e6) / 1e4) / 100, 2)}\u00a0in`;
}

export const DATE = { year: "numeric", month: "2-digit", day: "2-digit" };

export function when(at, options = { ...DATE, hour: "2-digit", minute: "2-digit", second: "2-digit" }) {
  if (at == null) return "–";
  const date = new Date(typeof at === "number" ? at * 1000 : at);
  return date.toLocaleString(locale.language, { timeZone: locale.zone, hourCycle: "h23", ...options });
}

// A moment as a datetime-local field holds it, and back.
export const localTime = (atS) => new Date(atS * 1000).toLocaleString("sv", { timeZone: locale.zone }).replace(" ", "T");
export const zoneOffsetS = (atS) => Date.parse(`${localTime(atS)}Z`) / 1000 - Math.floor(atS);

export function unixTime(text) {
  const asUtcS = Math.max(0, Date.parse(`${text}Z`) / 1000);
  // Twice, since the offset may change between the first guess and the moment.
  return asUtcS - zoneOffsetS(asUtcS - zoneOffsetS(asUtcS));
}

export const localDay = (daysAgo = 0) =>
  new Date(Date.now() - daysAgo * 864e5).toLocaleDateString("sv", { timeZone: locale.zone });
