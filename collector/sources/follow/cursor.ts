import { derivedId } from '@/lib/telemetry/ids';
import { TimeSlice } from '@/db/time-slice';
import { isGzip } from '../../files/byte-stream';
import { wideEncodingOf } from '../../files/decode-text';
import { LineSplitter } from '../../files/line-splitter';
import { MAX_LINE_LENGTH, type GatewayLogReader } from '../../formats/gateway-log-reader';
import { LineIds, LINES_THAT_IDENTIFY_A_LOG } from '../../formats/reader/line-ids';
import type { OpenLog, Position } from './open-log';

const STEP_BYTES = 2 * MAX_LINE_LENGTH;
/** Identical lines are told apart by counting them, and lie close together: this much is read again for the count. */
const RECOUNT_BYTES = { least: 2 ** 20, most: 2 ** 26 };
/** A whole-second timestamp, and the lines that a gateway's workers write a little out of order. */
const RECOUNT_US = 2e6;
/** A heading has no time, and begins every file. The lines after it tell such files apart. */
const HAS_TIME = /\d\d:\d\d:\d\d|\d{10}/;

const linesOf = (bytes: Buffer): string[] => new LineSplitter().push(bytes);

const idsOf = ({ repeats }: Position): LineIds => new LineIds(repeats ? `file ${repeats}\n` : '');

/** Reads the whole lines that are added to one file. */
export class Cursor {
  /** When the file last grew, or was last found under a followed name. */
  activeMs = Date.now();
  private size = -1;
  private ids = new LineIds();
  private isAtStart: boolean;

  constructor(
    readonly log: OpenLog,
    public position: Position,
    /** Shared with the files that had this path before, so that what it has learned outlasts a rotation. */
    readonly reader: GatewayLogReader,
  ) {
    this.isAtStart = position.offset === 0;
  }

  /** Brings the reader to where it was when it stopped at this position. */
  async recount(): Promise<void> {
    const { offset } = this.position;
    if (offset === 0) return;
    this.isAtStart = false;
    const head = linesOf(await this.log.read(0, Math.min(offset, STEP_BYTES))).filter((line) => line.trim());
    this.position.firstLine ??= derivedId(head[0]?.trim() ?? '');
    for (let bytes = RECOUNT_BYTES.least; ; bytes *= 4) {
      const isWholeFile = offset <= bytes;
      this.ids = idsOf(this.position);
      if (!isWholeFile) for (const line of head.slice(0, LINES_THAT_IDENTIFY_A_LOG)) this.ids.see(line);
      await this.readLines(linesOf(await this.log.read(offset - bytes, offset)).slice(isWholeFile ? 0 : 1));
      this.reader.flush();
      const { firstUs, lastUs } = this.reader.takeReport();
      const isFarEnough = firstUs === null || lastUs! - firstUs > RECOUNT_US;
      if (isWholeFile || isFarEnough || bytes >= RECOUNT_BYTES.most) return;
    }
  }

  /** Gives the next lines to the reader. Throws if the file is not one that can be followed. */
  async step(): Promise<'more' | 'end' | 'truncated'> {
    const { offset } = this.position;
    const { size } = await this.log.state();
    if (size !== this.size) [this.size, this.activeMs] = [size, Date.now()];
    const read = await this.log.readAfter(this.position, Math.min(size, offset + STEP_BYTES));
    if (!read) return 'truncated';
    const { before, bytes } = read;
    if (offset === 0 && isGzip(bytes)) throw new Error('it is compressed, so import it instead');
    if (offset === 0 && wideEncodingOf(bytes)) throw new Error('it is UTF-16, so import it instead');

    const isFull = bytes.length === STEP_BYTES;
    // A writer that does not append leaves zeros where the truncated lines were.
    const start = bytes[0] === 0 ? bytes.findIndex((byte) => byte !== 0) : 0;
    const end = start < 0 ? bytes.length : bytes.lastIndexOf(10) + 1 || start || (isFull ? bytes.length : 0);
    if (end === 0) return 'end';
    if (start >= 0 && end > start) {
      if (bytes[end - 1] === 10) await this.readLines(linesOf(bytes.subarray(start, end)));
      else this.reader.reject('it is longer than 1 MiB', bytes.toString('utf8', 0, 1000));
    }
    this.moveTo(offset + end, Buffer.concat([before, bytes.subarray(0, end)]));
    return isFull ? 'more' : 'end';
  }

  /** For a file that will grow no more: its last line may have no line break. */
  async finish(): Promise<void> {
    const splitter = new LineSplitter();
    const read = await this.log.readAfter(this.position, Math.min(this.size, this.position.offset + STEP_BYTES));
    if (read) await this.readLines(splitter.push(read.bytes));
    await this.readLines([splitter.end()], true);
  }

  /** After a truncation. `copy` goes on with the lines that the file held. */
  restart(copy: Cursor | null): void {
    if (copy) copy.ids = this.ids;
    this.isAtStart = true;
    this.moveTo(0);
  }

  private moveTo(offset: number, before?: Buffer): void {
    this.position = { ...this.position, ...this.log.positionAt(offset, before) };
  }

  /** In a burst, a rotated file and its successor can begin alike. They are different logs all the same. */
  private beginWith(line: string): void {
    const firstLine = derivedId(line.trim());
    const isRepeat = firstLine === this.position.firstLine && HAS_TIME.test(line);
    const repeats = isRepeat ? (this.position.repeats ?? 0) + 1 : 0;
    this.position = { ...this.position, firstLine, repeats };
    this.ids = idsOf(this.position);
    this.isAtStart = false;
  }

  private async readLines(lines: string[], unterminated = false): Promise<void> {
    const timeSlice = new TimeSlice();
    for (const line of lines) {
      if (this.isAtStart && line.trim()) this.beginWith(line);
      this.reader.read(line, { ids: this.ids, unterminated });
      if (timeSlice.isOver()) await timeSlice.next();
    }
  }
}
