import type { Wire } from './wire';

const SLOTS = 8192;
const SLOT_WORDS = 48;

/**
 * Remembers what short runs of bytes decoded to. Most names and attributes repeat from span to span, and comparing
 * their bytes costs far less than making their strings again. A newcomer evicts what shared its slot, so it never grows.
 */
export class BytesCache<Value> {
  private readonly words = new Int32Array(SLOTS * SLOT_WORDS);
  private readonly lengths = new Int32Array(SLOTS);
  private readonly values = new Array<Value | undefined>(SLOTS).fill(undefined);

  constructor(
    private readonly decode: (wire: Wire, end: number) => Value,
    /** False for a value that its reader may change. */
    private readonly isShareable: (value: Value) => boolean = () => true,
  ) {}

  /** Reads a string or message with its length. */
  read(wire: Wire): Value {
    const end = wire.end();
    const { view, at: start } = wire;
    const length = end - start;
    if (length < 4 || length > SLOT_WORDS * 4) return this.decode(wire, end);

    // The last word overlaps the one before it, so that no length needs a loop over single bytes.
    const whole = (length - 1) >> 2;
    const last = view.getInt32(end - 4, true);
    let hash = last ^ length;
    for (let i = 0; i < whole; i++)
      hash = Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) ^ view.getInt32(start + i * 4, true);
    const slot = (Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 16) % SLOTS;

    const { words } = this;
    const base = slot * SLOT_WORDS;
    let same = this.lengths[slot] === length && words[base + whole] === last;
    for (let i = 0; same && i < whole; i++) same = words[base + i] === view.getInt32(start + i * 4, true);
    if (same) {
      wire.at = end;
      return this.values[slot]!;
    }

    const value = this.decode(wire, end);
    if (!this.isShareable(value)) return value;
    for (let i = 0; i < whole; i++) words[base + i] = view.getInt32(start + i * 4, true);
    words[base + whole] = last;
    this.lengths[slot] = length;
    return (this.values[slot] = value);
  }
}
