import { MAX_LINE_LENGTH } from '../../formats/gateway-log-reader';

/** A length, and then the `<` with which every syslog message starts. A bare log line may start with digits too. */
const OCTET_COUNT = /^([1-9]\d{0,8}) </;
const LONGEST_COUNT = 11;

/** Cuts a TCP stream into messages. RFC 6587 has two ways, and a sender may mix them: a length first, or a line break. */
export class SyslogFramer {
  private pending: Buffer[] = [];
  private pendingBytes = 0;
  /** Nothing can be cut before this many bytes are there. */
  private neededBytes = 0;
  private awaitsLineBreak = false;

  /** The messages that this chunk completes. Null if one is too long: the stream cannot be trusted after that. */
  push(chunk: Buffer): Buffer[] | null {
    this.pending.push(chunk);
    this.pendingBytes += chunk.length;
    if (this.pendingBytes < this.neededBytes) return [];
    if (this.awaitsLineBreak && endOfLine(chunk, 0) < 0) return this.pendingBytes > MAX_LINE_LENGTH ? null : [];

    const bytes = Buffer.concat(this.pending);
    const messages: Buffer[] = [];
    let at = 0;
    [this.neededBytes, this.awaitsLineBreak] = [0, false];
    while (at < bytes.length) {
      const count = OCTET_COUNT.exec(bytes.toString('latin1', at, at + LONGEST_COUNT))?.[1];
      if (Number(count) > MAX_LINE_LENGTH) return null;
      const start = count ? at + count.length + 1 : at;
      const end = count ? start + Number(count) : endOfLine(bytes, at);
      if (end < 0 || end > bytes.length) {
        this.neededBytes = count ? end - at : 0;
        this.awaitsLineBreak = !count && bytes.length - at >= LONGEST_COUNT;
        break;
      }
      if (end > start) messages.push(bytes.subarray(start, end));
      at = count ? end : end + 1;
    }
    this.pending = [bytes.subarray(at)];
    this.pendingBytes = bytes.length - at;
    return messages;
  }

  /** What the sender left unfinished when it hung up. */
  end(): { bytes: Buffer; isCutOff: boolean } {
    const bytes = Buffer.concat(this.pending);
    return this.neededBytes
      ? { bytes: bytes.subarray(bytes.indexOf(32) + 1), isCutOff: true }
      : { bytes, isCutOff: false };
  }
}

/** Some senders end a message with a zero byte. */
function endOfLine(bytes: Buffer, from: number): number {
  for (let at = from; at < bytes.length; at++) if (bytes[at] === 10 || bytes[at] === 0) return at;
  return -1;
}
