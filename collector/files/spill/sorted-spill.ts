import { TempFile } from './temp-file';

const ITEMS_A_RUN = 4_096;
/** While runs are merged, one such piece of each is in memory. */
const ITEMS_A_PIECE = 16;

type Compare<Item> = (a: Item, b: Item) => number;
type Piece = { offset: number; bytes: number };

function* merged<Item>(runs: Iterator<Item>[], compare: Compare<Item>): Generator<Item> {
  const half = runs.length >> 1;
  const side = (some: Iterator<Item>[]) => (some.length === 1 ? some[0]! : merged(some, compare));
  const [left, right] = [side(runs.slice(0, half)), side(runs.slice(half))];
  for (let [a, b] = [left.next(), right.next()]; !a.done || !b.done;) {
    if (b.done || (!a.done && compare(a.value, b.value) <= 0)) {
      yield a.value;
      a = left.next();
    } else {
      yield b.value;
      b = right.next();
    }
  }
}

/** Sorts more items than fit in memory. They must survive JSON. Equal items keep their order. */
export class SortedSpill<Item> {
  private readonly file = new TempFile();
  private readonly runs: Piece[][] = [];
  private items: Item[] = [];

  constructor(
    private readonly compare: Compare<Item>,
    private readonly itemsARun = ITEMS_A_RUN,
  ) {}

  add(item: Item): void {
    if (this.items.push(item) < this.itemsARun) return;
    const run: Piece[] = [];
    this.items.sort(this.compare);
    for (let at = 0; at < this.items.length; at += ITEMS_A_PIECE) {
      const bytes = Buffer.from(JSON.stringify(this.items.slice(at, at + ITEMS_A_PIECE)));
      run.push({ offset: this.file.append(bytes), bytes: bytes.length });
    }
    this.runs.push(run);
    this.items = [];
  }

  /** All items in order, once. */
  *drain(): Generator<Item> {
    const latest = this.items.splice(0).sort(this.compare).values();
    const runs = this.runs.splice(0).map((run) => this.itemsOf(run));
    try {
      yield* runs.length ? merged([...runs, latest], this.compare) : latest;
    } finally {
      this.file.close();
    }
  }

  private *itemsOf(run: Piece[]): Generator<Item> {
    for (const { offset, bytes } of run)
      yield* JSON.parse(this.file.read(offset, Buffer.allocUnsafe(bytes)).toString()) as Item[];
  }
}
