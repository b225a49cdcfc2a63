import { setImmediate as nextTurn } from 'node:timers/promises';

/** Another sender's request needs a few dozen turns of the event loop, and may wait this long for each. */
const SLICE_MS = 10;
/** Reading the clock costs about as much as a blank line does. */
const STEPS_PER_CHECK = 32;

/** Lets a long loop share the process: `if (slice.isOver()) await slice.next()`. */
export class TimeSlice {
  private endMs = performance.now() + SLICE_MS;
  private steps = 0;

  isOver(): boolean {
    return ++this.steps % STEPS_PER_CHECK === 0 && performance.now() > this.endMs;
  }

  async next(): Promise<void> {
    await nextTurn();
    this.endMs = performance.now() + SLICE_MS;
  }
}

/** `items.map(work)` that lets ingest and other pages run meanwhile. */
export async function mapInSlices<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Result,
): Promise<Result[]> {
  const slice = new TimeSlice();
  const results: Result[] = [];
  for (const item of items) {
    results.push(work(item));
    if (slice.isOver()) await slice.next();
  }
  return results;
}
