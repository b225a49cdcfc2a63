import { expect, test } from 'vitest';
import { chartStep, withGaps } from '@/lib/charts/buckets';
import { timeTicks, valueTicks } from '@/lib/charts/ticks';
import { formatRange } from '@/lib/time-format';

const range = (from, to) => ({ fromMs: Date.parse(from), toMs: Date.parse(to) });
const labels = (...args) => timeTicks(...args).map(({ label }) => label);

test('a step with no data is a gap, not a zero', () => {
  const points = withGaps([{ timeMs: 20, value: 0 }], { fromMs: 15, toMs: 35 }, { stepMs: 10, originMs: 0 });
  expect(points).toEqual([{ timeMs: 10 }, { timeMs: 20, value: 0 }, { timeMs: 30 }]);
});

test('an hour is charted by the minute and a week from the hourly rollup', () => {
  expect([3_600_000, 7 * 86_400_000].map((toMs) => chartStep({ fromMs: 0, toMs }))).toEqual([60_000, 7_200_000]);
});

test('ticks are round in a half-hour zone and across daylight saving', () => {
  expect(labels(range('2026-01-05T10:00Z', '2026-01-05T13:00Z'), 'Asia/Kolkata', 3)).toEqual([
    '16:00',
    '17:00',
    '18:00',
  ]);
  expect(labels(range('2026-03-27T12:00Z', '2026-03-31T12:00Z'), 'Europe/Berlin', 4)).toEqual([
    '28 Mar',
    '29 Mar',
    '30 Mar',
    '31 Mar',
  ]);
});

test('the value axis starts at zero and covers the highest value', () => {
  expect([valueTicks(0.27), valueTicks(1001)]).toEqual([
    [0, 0.1, 0.2, 0.3],
    [0, 500, 1000, 1500],
  ]);
});

test("a range's end leaves out its day only if that is the start's, in the same year", () => {
  const ending = (to) => formatRange(range('2026-01-05T10:00Z', to), 'UTC');
  expect(ending('2026-01-05T11:00Z')).toBe('5 Jan 10:00 – 11:00');
  expect(ending('2027-01-05T11:00Z')).toBe('5 Jan 10:00 – 5 Jan 11:00');
});
