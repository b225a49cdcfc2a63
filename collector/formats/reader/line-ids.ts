import { derivedId, idDigitsAsNumber } from '@/lib/telemetry/ids';

/** Counts by a 52-bit key. A Map of as many ids costs several times more, mostly in garbage collection. */
class Counts {
  size = 0;
  /** Pairs of key and count, with linear probing. A count of 0 marks a free place. */
  private cells = new Float64Array(128);

  private placeOf(key: number): number {
    const { cells } = this;
    let at = ((key >>> 0) << 1) & (cells.length - 1);
    while (cells[at + 1] !== 0 && cells[at] !== key) at = (at + 2) & (cells.length - 1);
    return at;
  }

  get(key: number): number {
    return this.cells[this.placeOf(key) + 1] as number;
  }

  set(key: number, count: number): void {
    if (this.size * 4 >= this.cells.length) this.grow();
    const at = this.placeOf(key);
    if (this.cells[at + 1] === 0) this.size++;
    this.cells[at] = key;
    this.cells[at + 1] = count;
  }

  clear(): this {
    this.cells.fill(0);
    this.size = 0;
    return this;
  }

  private grow(): void {
    const old = this.cells;
    this.cells = new Float64Array(old.length * 2);
    this.size = 0;
    for (let at = 0; at < old.length; at += 2) if (old[at + 1]) this.set(old[at] as number, old[at + 1] as number);
  }
}

const REMEMBERED = 1 << 17;
/** More than the start-up messages with which the logs of all containers of one image begin. */
export const LINES_THAT_IDENTIFY_A_LOG = 64;

/**
 * Gives each line of a file an id that is the same whenever the file is read, yet differs between identical lines.
 * Identical lines carry one timestamp and so lie close together: only the latest ones need to be remembered.
 */
export class LineIds {
  private recent = new Counts();
  private older = new Counts();
  private linesSeen = 0;
  /**
   * A hash of how the file begins, so a grown, renamed or compressed copy has the same one. It covers only the lines
   * seen so far, so that a short file agrees with its grown copy. Stored ids depend on it, so it must never change.
   */
  logId = '';

  /** Files with different scopes share no ids. */
  constructor(private readonly scope = '') {}

  /** Call it for every line of the file, from the first. */
  see(line: string): void {
    const text = this.linesSeen < LINES_THAT_IDENTIFY_A_LOG && line.trim();
    if (!text) return;
    this.linesSeen++;
    this.logId = derivedId(this.logId + text).slice(16);
  }

  next(text: string): string {
    const id = derivedId(this.scope + text);
    const key = idDigitsAsNumber(id, 0, 13);
    const occurrence = this.recent.get(key) || this.older.get(key);
    if (this.recent.size >= REMEMBERED) [this.older, this.recent] = [this.recent, this.older.clear()];
    this.recent.set(key, occurrence + 1);
    return occurrence === 0 ? id : derivedId(`${id} ${occurrence}`);
  }
}
