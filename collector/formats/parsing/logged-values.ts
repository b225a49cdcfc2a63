/** A logged value as text. Gateways write a missing one as `-`, null or nothing; all give ''. */
export function loggedText(value: unknown): string {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value !== '-' ? value : '';
}

const [DOT, ZERO] = [46, 48];
/** With no more digits than this, a fraction of two whole numbers is exactly what `Number` gives. */
const EXACT_DIGITS = 15;

/** As `Number`, which is several times slower on the short decimals that fill a log. */
function parseNumber(text: string): number {
  if (text.length > EXACT_DIGITS) return Number(text);
  let digits = 0;
  let divisor = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      divisor *= 10;
    } else if (code === DOT && divisor === 0 && at > 0) divisor = 1;
    else return Number(text);
  }
  return divisor === 0 ? digits : digits / divisor;
}

/** A logged number, which may be quoted; null if missing or negative. */
export function loggedNumber(value: unknown): number | null {
  const isText = typeof value === 'string' && value !== '' && value !== '-';
  const number = isText ? parseNumber(value) : typeof value === 'number' ? value : NaN;
  return number >= 0 && number <= Number.MAX_SAFE_INTEGER ? number : null;
}

/** An HTTP status; 0 for "no response", null if it is no status at all. */
export function loggedStatus(value: unknown): number | null {
  const status = loggedNumber(value);
  if (status === null || !Number.isInteger(status) || status > 999) return null;
  return status < 100 ? 0 : status;
}

/** `0.25` or `0.25s`. */
export function secondsToMs(text: string | undefined): number | null {
  const seconds = loggedNumber(text && text[text.length - 1] === 's' ? text.slice(0, -1) : text);
  return seconds === null || seconds > 1e8 ? null : Math.round(seconds * 1e6) / 1e3;
}

const USUAL_STATUS = /^(?:00[09]|10[0-3]|20[0-8]|30[0-8]|4[0-3]\d|444|451|46[0-4]|49\d|5[0-2]\d|530|59[89])$/;

/** For telling a status from another number of three digits. */
export const isUsualStatus = (text: string): boolean => USUAL_STATUS.test(text);
