import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { Retention } from '../schema/retention';

/*
 * A backup is gzipped lines: rows in ClickHouse's TabSeparated format, between headings. A heading is `\#` and JSON,
 * which no row can start with.
 */
export type Heading =
  | { kind: 'hopwatch-backup'; migrations: string[]; retention: Retention }
  | { kind: 'table'; table: string; columns: string[] }
  | { kind: 'end' };

const MARK = '\\#';
const NEWLINE = 10;
const CHUNK_BYTES = 16 * 2 ** 20;

export const headingLine = (heading: Heading): string => `${MARK}${JSON.stringify(heading)}\n`;

async function* wholeLines(file: string): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let size = 0;
  // An error in either stream ends the loop with that error.
  for await (const chunk of pipeline(createReadStream(file), createGunzip({ chunkSize: 2 ** 20 }), () => {})) {
    const cut = (size += chunk.length) < CHUNK_BYTES ? 0 : chunk.lastIndexOf(NEWLINE) + 1;
    if (cut) {
      yield Buffer.concat([...held, chunk.subarray(0, cut)]);
      [held, size] = [[], chunk.length - cut];
    }
    held.push(chunk.subarray(cut));
  }
  yield Buffer.concat(held);
}

/** Headings, and between them chunks of whole rows. */
export async function* readArchive(file: string): AsyncGenerator<Heading | Buffer> {
  for await (let lines of wholeLines(file)) {
    while (lines.length) {
      const isHeading = lines.toString('latin1', 0, MARK.length) === MARK;
      const end = lines.indexOf(isHeading ? '\n' : `\n${MARK}`) + 1 || lines.length;
      yield isHeading ? (JSON.parse(lines.toString('utf8', MARK.length, end)) as Heading) : lines.subarray(0, end);
      lines = lines.subarray(end);
    }
  }
}
