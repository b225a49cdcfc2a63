/** `0.4 ms`, `977 ms`, `1.0 s`, `15 s`, `284 s`, `10 min`, `2.5 h`. */
export function formatDuration(ms: number): string {
  if (ms > 0 && ms < 0.95) return `${Math.max(0.1, ms).toFixed(1)} ms`;
  if (ms < 995) return `${Math.round(ms)} ms`;
  if (ms < 9950) return `${(ms / 1000).toFixed(1)} s`;
  // Rounding to minutes would turn 284 s into 5 min, which is some other timer's setting.
  const isWholeMinutes = Math.abs(ms - Math.round(ms / 60_000) * 60_000) < 1500;
  if (ms < 119_500 || (ms < 600_000 && !isWholeMinutes)) return `${Math.round(ms / 1000)} s`;
  if (ms < 7_170_000) return `${Math.round(ms / 60_000)} min`;
  return `${(ms / 3_600_000).toFixed(1)} h`;
}

/** `98%`, `2.4%`, `<0.1%`. Only exactly none reads as 0%, and only all as 100%. */
export function formatShare(share: number): string {
  if (share > 0 && share < 0.001) return '<0.1%';
  if (share >= 0.995 && share < 1) return '>99%';
  const percent = share * 100;
  return `${percent < 9.95 ? Number(percent.toFixed(1)) : Math.round(percent)}%`;
}

/** `1,204`. Rounded, since a count that is scaled up from samples has a fraction. */
export const formatCount = (count: number): string => Math.round(count).toLocaleString('en-US');

/** `1 request`, `1,204 requests`. */
export function countOf(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${Math.round(count) === 1 ? noun : plural}`;
}

/** `a`, `a and b`, `a, b and c`; past `most` names, `a, b and 3 more`. */
export function listInWords(names: readonly string[], most = 5): string {
  const shown = names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} more`] : names;
  return [shown.slice(0, -1).join(', '), shown.at(-1)].filter(Boolean).join(' and ');
}

export const capitalize = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
