import fc from 'fast-check';
import { expect, it } from 'vitest';
import { buildHeatmap } from '@/lib/latency/heatmap';
import { bucketOf, UNTIMED_BUCKET } from '@/lib/rollups/histogram';

it('counts each duration in the row whose bounds lead to it', () => {
  const microseconds = fc.oneof(fc.nat(1000), fc.nat(5e6), fc.constantFrom(1e3, 1e5, 1e6, 36e8));
  const property = fc.property(fc.array(microseconds, { minLength: 1 }), (all) => {
    const durations = all.map((us) => us / 1000).sort((a, b) => a - b);
    const { rows, columns } = buildHeatmap([
      { timeMs: 0, histogram: [durations.map(bucketOf), durations.map(() => 1)] },
    ]);
    expect(rows.length).toBeLessThanOrEqual(24);
    expect(columns[0].counts).toEqual(
      rows.map(({ minMs, maxMs }) => durations.filter((ms) => (ms > minMs || !minMs) && ms <= maxMs).length),
    );
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

it('has nothing to draw for requests with no duration', () => {
  expect(buildHeatmap([{ timeMs: 0, histogram: [[UNTIMED_BUCKET], [9]] }])).toBeNull();
});
