/** Seeded, so that every run measures the same data. */
export class Random {
  private state: [number, number, number, number];

  constructor(seed: number) {
    this.state = [0x9e3779b9, 0x243f6a88, 0xb7e15162, seed];
    for (let i = 0; i < 16; i++) this.word();
  }

  /** From 0 up to 1. */
  next(): number {
    return this.word() / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }

  /** Early items are more popular, as with routes and customers. */
  popular<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.next() ** 2 * items.length)]!;
  }

  logNormal(median: number, spread: number): number {
    const normal = Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
    return Math.round(median * Math.exp(spread * normal));
  }

  hex(digits: number): string {
    const bytes = Buffer.allocUnsafe(Math.ceil(digits / 8) * 4);
    for (let at = 0; at < bytes.length; at += 4) bytes.writeUInt32LE(this.word(), at);
    return bytes.toString('hex', 0, digits / 2);
  }

  /** The "small fast counting" generator, sfc32. */
  private word(): number {
    const { state } = this;
    const [a, b, c, count] = state;
    const word = (a + b + count) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = (c + (c << 3)) | 0;
    state[2] = (((c << 21) | (c >>> 11)) + word) | 0;
    state[3] = (count + 1) | 0;
    return word >>> 0;
  }
}
