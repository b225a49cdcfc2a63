import { isGzip } from '../../files/byte-stream';
import { wideEncodingOf } from '../../files/decode-text';
import { LineSplitter } from '../../files/line-splitter';
import { MAX_LINE_LENGTH, type GatewayLogReader } from '../../formats/gateway-log-reader';
import type { OpenLog, Position } from './open-log';

const STEP_BYTES = 2 * MAX_LINE_LENGTH;
/** Identical lines are told apart by counting them, and lie close together: this much is read again for the count. */
const RECOUNT_BYTES = 2 ** 20;

const linesOf = (bytes: Buffer): string[] => new LineSplitter().push(bytes);

/** Reads the whole lines that are added to one file. */
export class Cursor {
  /** When the file last grew, or was last found under a followed name. */
  activeMs = Date.now();
  private size = -1;

  constructor(
    readonly log: OpenLog,
    public position: Position,
    /** Shared with the files that had this path before, so that identical lines across a rotation stay two. */
    readonly reader: GatewayLogReader,
  ) {}

  /** Brings the reader to where it was when it stopped at this position. */
  async recount(): Promise<void> {
    const { offset } = this.position;
    const lines = linesOf(await this.log.read(offset - RECOUNT_BYTES, offset));
    for (const line of lines.slice(offset > RECOUNT_BYTES ? 1 : 0)) this.reader.read(line);
    this.reader.flush();
    this.reader.takeReport();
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
      if (bytes[end - 1] === 10) for (const line of linesOf(bytes.subarray(start, end))) this.reader.read(line);
      else this.reader.reject('it is longer than 1 MiB', bytes.toString('utf8', 0, 1000));
    }
    this.position = this.log.positionAt(offset + end, Buffer.concat([before, bytes.subarray(0, end)]));
    return isFull ? 'more' : 'end';
  }

  /** For a file that will grow no more: its last line may have no line break. */
  async finish(): Promise<void> {
    const splitter = new LineSplitter();
    const read = await this.log.readAfter(this.position, Math.min(this.size, this.position.offset + STEP_BYTES));
    if (read) for (const line of splitter.push(read.bytes)) this.reader.read(line);
    this.reader.read(splitter.end(), { unterminated: true });
  }
}
