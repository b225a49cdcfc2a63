import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Random } from './random';
import { BROWSERS, FLOWS } from './shop';

const LINES_A_SECOND = 200;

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

/** Writes a timed nginx access log of at least this size, and says how many lines it has. */
export async function writeNginxLog(file: string, bytes: number): Promise<number> {
  const random = new Random(7);
  const startMs = Date.now() - 86_400_000;
  let seconds = 0;
  function* chunks() {
    for (let written = 0; written < bytes; seconds++) {
      const [, day, month, year, time] = new Date(startMs + seconds * 1000).toUTCString().split(' ');
      const chunk = Array.from({ length: LINES_A_SECOND }, () =>
        line(random, `${day}/${month}/${year}:${time} +0000`),
      ).join('');
      written += chunk.length;
      yield chunk;
    }
  }
  await pipeline(chunks(), createWriteStream(file));
  return seconds * LINES_A_SECOND;
}
