// Reads a typed number. A browser's own number field follows the browser's locale, and drops a
// decimal sign that it does not expect: 350,5 becomes 3505.
import { locale, t } from "./locale.js";

const PLAIN = /^(\d+[.,]?\d*|[.,]\d+)$/;
// A thousand and more to some readers, and a fraction to others.
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;

// Gives { value }, or a { problem } that says how to write it. A comma or a point is the decimal sign.
export function readNumber(typed, { min = 0, max, whole = false }) {
  const text = typed.trim();
  const local = (value) => value.toLocaleString(locale.language, { useGrouping: false });
  const range = { min: local(min), max: local(max) };
  const outside = { problem: whole ? t("Write a whole number from {min} to {max}.", range) : t("Write a number from {min} to {max}.", range) };
  if (AMBIGUOUS.test(text)) {
    const readings = { text, thousands: text.replace(/[.,]/, ""), fraction: `${text}0` };
    return { problem: t("{text} can be read in two ways. Write {thousands}, or {fraction} if these are decimals.", readings) };
  }
  if (!PLAIN.test(text)) {
    return whole || /^[-−]/.test(text) ? outside
      : { problem: t("Write only digits and one decimal sign, with no thousands separator: 1234.5 or 1234,5.") };
  }
  const value = Number(text.replace(",", "."));
  return value < min || value > max || (whole && !Number.isInteger(value)) ? outside : { value };
}
