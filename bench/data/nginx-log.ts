import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Random } from './random';
import { BROWSERS, FLOWS } from './shop';

const LINES_A_SECOND = 200;
/** On average. */
export const BYTES_A_LINE = 260;

function line(random: Random, stamp: string): string {
  const { method, noun, services } = random.popular(FLOWS);
  const timesOut = random.next() < 0.02;
  const seconds = (timesOut ? 60 : random.logNormal(30, 0.7) / 1000).toFixed(3);
  const status = timesOut ? 504 : 200;
  const client = `198.51.${random.below(256)}.${random.below(256)}`;
  const request = `"${method} /${noun}/${random.below(1_000_000)} HTTP/1.1" ${status} ${random.logNormal(900, 1)}`;
  const upstream = `ua="10.1.${services[0].name.length}.${random.below(3)}:8080" us="${status}"`;
  const times = `rt=${seconds} uct="0.001" uht="${timesOut ? '-' : seconds}" urt="${seconds}"`;
  return `${client} - - [${stamp}] ${request} "-" "${random.popular(BROWSERS)}" ${times} ${upstream}\n`;
}

/** Writes a timed nginx access log that ends now. */
export async function writeNginxLog(file: string, lines: number): Promise<void> {
  const random = new Random(7);
  const startMs = Date.now() - (lines / LINES_A_SECOND) * 1000;
  function* chunks() {
    for (let seconds = 0; seconds * LINES_A_SECOND < lines; seconds++) {
      const [, day, month, year, time] = new Date(startMs + seconds * 1000).toUTCString().split(' ');
      const stamp = `${day}/${month}/${year}:${time} +0000`;
      const length = Math.min(LINES_A_SECOND, lines - seconds * LINES_A_SECOND);
      yield Array.from({ length }, () => line(random, stamp)).join('');
    }
  }
  await pipeline(chunks(), createWriteStream(file));
}
