import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { diagnose } from '@/lib/diagnosis/diagnose';
import { buildWaterfall } from '@/lib/waterfall/build';
import { afterKey } from '@/lib/waterfall/keys';
import { outlineOf } from '@/lib/waterfall/outline';
import { START, visibleRows, withRevealed, withRowOpen } from '@/lib/waterfall/rows';
import { findSpans } from '@/lib/waterfall/search';
import { minimapLanes, segmentsOf } from '@/lib/waterfall/shapes';
import { hasFlag } from '@/lib/waterfall/waterfall';
import { clampWindow, offsetTicks, openingWindow, parseWindow } from '@/lib/waterfall/zoom';
import { makeEvent } from '../support/stored-telemetry';
import { call, EPOCH_US, internal, query, rawSpan, server, TIMED_OUT, trace } from '../support/trace-builder';

const waterfallOf = (spans, events = []) => buildWaterfall(diagnose({ spans, events }), events);
const flagged = (waterfall, flag) => waterfall.ids.filter((_, span) => hasFlag(waterfall, span, flag));
const shown = (waterfall, expansion = START) =>
  visibleRows(outlineOf(waterfall), expansion).map(({ group, span }) =>
    group ? `${group.members.length}×` : waterfall.ids[span],
  );
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

const timedOut = (...work) =>
  trace(
    server(
      'gateway',
      0,
      1002,
      { id: 'gateway', status: 504 },
      call('order', 1, 1001, { id: 'call', ...TIMED_OUT }, server('order', 2, 3000, { id: 'order' }, ...work)),
    ),
  );

describe('marks', () => {
  test('work that outlives the deadline is late, but the spans that report the timeout are not', () => {
    const waterfall = waterfallOf(timedOut(query(3, 10, { id: 'quick' }), query(11, 2990, { id: 'slow' })));
    expect(waterfall.deadlineUs).toBe(1_001_000);
    expect(flagged(waterfall, 'late')).toEqual(['order', 'slow']);
    expect(waterfall.ids[waterfall.culprit]).toBe('slow');
  });

  test('a retry that rescues the request is grouped with its backoff, and is not late', () => {
    const waterfall = waterfallOf(
      trace(
        server(
          'order',
          0,
          500,
          { id: 'order' },
          call('payments', 0, 300, { id: 'first', ...TIMED_OUT }),
          call('payments', 400, 490, { id: 'second' }),
        ),
      ),
    );
    expect(shown(waterfall)).toEqual(['order', '2×', 'first', 'second']);
    expect(waterfall.retries).toMatchObject([{ rescued: true, backoffsMs: [100] }]);
    expect(flagged(waterfall, 'late')).toEqual([]);
  });

  test('an event sits on its span, or on the request if that span is missing', () => {
    const fallback = { kind: 'fallback', fallbackKind: 'cache', policy: 'stock', timeUs: EPOCH_US + 5000 };
    const events = [makeEvent({ ...fallback, spanId: 'work' }), makeEvent({ ...fallback, spanId: 'lost' })];
    const waterfall = waterfallOf(trace(server('order', 0, 20, {}, internal('work', 1, 10, { id: 'work' }))), events);
    const mark = { atUs: 5000, kind: 'fallback', text: 'fallback (cache): stock' };
    expect(waterfall.events).toEqual({ 0: [mark], 1: [mark] });
  });
});

describe('rows', () => {
  const beside = internal(
    'audit',
    3,
    60,
    { id: 'audit' },
    ...times(50, (i) => internal(`step ${i}`, 4 + i, 5 + i, { id: `step${i}` })),
  );
  const slow = internal('stock', 3, 2995, { id: 'stock' }, query(3, 2990, { id: 'slow' }));

  test('a large trace opens with only the waiting path expanded', () => {
    expect(shown(waterfallOf(timedOut(slow, beside))).sort()).toEqual([
      'audit',
      'call',
      'gateway',
      'order',
      'slow',
      'stock',
    ]);
  });

  test('an orphan is visible from the start', () => {
    const spans = timedOut(slow, beside, internal('stray', 20, 21, { id: 'stray', parent: 'never-arrived' }));
    expect(shown(waterfallOf(spans))).toContain('stray');
  });

  test('repeated siblings fold, also when they alternate, and the culprit still shows', () => {
    const work = times(20, (i) => (i % 2 ? internal('render', 3 + i * 10, 4 + i * 10) : query(3 + i * 10, 5 + i * 10)));
    const waterfall = waterfallOf(timedOut(...work, query(300, 2990, { id: 'slow' })));
    expect(shown(waterfall)).toEqual(['gateway', 'call', 'order', '11×', 'slow', '10×']);
  });

  test('any span can be revealed, and expanding all shows each span once', () => {
    const parents = fc.array(fc.tuple(fc.nat(), fc.nat(1)), { minLength: 41, maxLength: 120 });
    const property = fc.property(parents, fc.nat(), (nodes, pick) => {
      const children = nodes.map(([parent, name], i) =>
        internal(`work ${name}`, 1 + i, 500 - i, { id: `n${i + 1}`, parent: `n${parent % Math.min(i + 1, 6)}` }),
      );
      const waterfall = waterfallOf(trace(server('shop', 0, 600, { id: 'n0' }, ...children)));
      const span = pick % waterfall.ids.length;
      const closed = withRowOpen(START, 0, false);
      expect(shown(waterfall, withRevealed(outlineOf(waterfall), closed, span))).toContain(waterfall.ids[span]);
      const all = shown(waterfall, { ...START, base: 'all' }).filter((id) => !id.endsWith('×'));
      expect(all.sort()).toEqual([...waterfall.ids].sort());
    });
    fc.assert(property, { seed: 5, numRuns: 50 });
  });

  test('a chain of 50,000 spans needs no recursion', () => {
    const [root] = trace(server('shop', 0, 1000, { id: 'n0' }));
    const chain = times(49_999, (i) => ({
      ...root,
      ...rawSpan({ kind: 'internal', spanId: `n${i + 1}`, parentSpanId: `n${i}`, durationUs: 1e6 }),
    }));
    const waterfall = waterfallOf([root, ...chain]);
    expect(visibleRows(outlineOf(waterfall), START).at(-1).level).toBe(49_999);
    expect(minimapLanes(waterfall, 28)).toHaveLength(28);
  });

  test('left closes a row and then goes to its parent; right opens it and then enters', () => {
    const rows = [{ level: 0, open: true }, { level: 1 }, { level: 1, open: false }];
    expect(afterKey(rows, 0, 'ArrowLeft')).toEqual({ open: false });
    expect(afterKey(rows, 2, 'ArrowLeft')).toEqual({ index: 0 });
    expect(afterKey(rows, 2, 'ArrowRight')).toEqual({ open: true });
    expect(afterKey(rows, 0, 'ArrowRight')).toEqual({ index: 1 });
    expect(afterKey(rows, 2, 'ArrowDown')).toEqual({ index: 2 });
  });
});

test('search takes words in any case, or a span id', () => {
  const waterfall = waterfallOf(timedOut(query(11, 2990, { id: 'slow' })));
  const found = (text) => findSpans(waterfall, text).map((span) => waterfall.ids[span]);
  expect([found('postgres SELECT'), found('504'), found('slow'), found(' ')]).toEqual([
    ['slow'],
    ['gateway'],
    ['slow'],
    [],
  ]);
});

describe('zoom', () => {
  test('work that runs on far beyond the request does not squeeze it', () => {
    const waterfall = waterfallOf(trace(server('shop', 0, 100, {}, internal('email', 90, 60_000))));
    expect(openingWindow(waterfall)).toEqual({ fromUs: 0, toUs: 150_000 });
  });

  test('a window stays inside the trace, and its ticks differ', () => {
    expect(clampWindow({ fromUs: 900, toUs: 1200 }, 1000)).toEqual({ fromUs: 700, toUs: 1000 });
    expect([parseWindow('5-90'), parseWindow('9-5'), parseWindow('x')]).toEqual([{ fromUs: 5, toUs: 90 }, null, null]);
    expect(
      offsetTicks({ fromUs: 2_000_000, toUs: 2_000_300 })
        .map(({ label }) => label)
        .slice(0, 2),
    ).toEqual(['2000 ms', '2000.05 ms']);
  });

  test('a fold of thousands draws a bounded number of segments', () => {
    const waterfall = waterfallOf(trace(server('shop', 0, 4000, {}, ...times(2000, (i) => query(i * 2, i * 2 + 1)))));
    const members = times(2000, (i) => i + 1);
    expect(segmentsOf(waterfall, members, { fromUs: 0, toUs: 4e6 })).toEqual([{ fromUs: 0, toUs: 3_999_000 }]);
    expect(segmentsOf(waterfall, members, { fromUs: 0, toUs: 19_500 })).toHaveLength(10);
  });
});
