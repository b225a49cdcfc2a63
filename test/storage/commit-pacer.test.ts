import { describe, expect, it } from 'vitest';
import { CommitPacer } from '@/collector/pipeline/commit-pacer';

const writes = (count, bytesEach) => ({ count, bytes: count * bytesEach });

/** After a commit that ran from 1000 to 1020 ms. */
function after(committed) {
  const pacer = new CommitPacer();
  pacer.began(committed, 1000);
  pacer.ended(committed.count, 1020);
  return pacer;
}

describe('the pace of commits', () => {
  it('lets the first write through at once', () => {
    expect(new CommitPacer().isDue(writes(1, 100), 1)).toBe(true);
  });

  it('spaces small commits, the more so for many small senders', () => {
    const dueAt = (pacer) => [1030, 1050, 1200].map((nowMs) => pacer.isDue(writes(1, 1000), nowMs));
    expect(dueAt(after(writes(1, 1000)))).toEqual([false, true, true]);
    expect(dueAt(after(writes(50, 1000)))).toEqual([false, false, true]);
  });

  it('waits for busy senders to come back, but not for long', () => {
    const pacer = after(writes(10, 600_000));
    expect(pacer.isDue(writes(3, 600_000), 1100)).toBe(false);
    expect(pacer.isDue(writes(10, 600_000), 1100)).toBe(true);
    expect(pacer.isDue(writes(3, 600_000), 1220)).toBe(true);
  });

  it('does not wait once there is plenty to write, or for the two writes of an import', () => {
    expect(after(writes(100, 600_000)).isDue(writes(15, 600_000), 1021)).toBe(true);
    expect(after(writes(2, 2e6)).isDue(writes(1, 2e6), 1021)).toBe(true);
  });
});
