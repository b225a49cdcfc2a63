/** A set of rows by their index, at one bit for each. */
export class RowSet {
  private bits = new Uint8Array(0);

  add(index: number): void {
    const at = index >>> 3;
    if (at >= this.bits.length) {
      const old = this.bits;
      this.bits = new Uint8Array(2 * at + 64);
      this.bits.set(old);
    }
    this.bits[at]! |= 1 << (index & 7);
  }

  has(index: number): boolean {
    const at = index >>> 3;
    return at < this.bits.length && (this.bits[at]! & (1 << (index & 7))) !== 0;
  }
}
