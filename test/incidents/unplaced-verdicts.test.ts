import { expect, it } from 'vitest';
import { raw } from '@/db/engine/sql';
import { attributionOf } from '@/db/queries/incidents/attribution';
import { incidents } from '@/db/queries/incidents/incidents';
import { givenUpCounts } from '@/db/queries/services/given-up';
import { useStore } from '../support/database';
import { COURIER, simulateFleet } from '../support/fleet-simulator';
import { OUTAGES, spansOfLog } from './outages';

const store = useStore();
const RELEASED_COLUMNS = `side, service, start_us, trace_id, span_id, origin, route, peer, duration_us, untimed, weight,
  reported_outcome, outcome, phase, culprit_service, culprit_caller, culprit_cause, culprit_operation, culprit_span_id,
  retries, fallbacks, stored`;

/** Replaces the span verdicts of about half of the traces with what format 1 would have stored. */
async function forgetPlaces() {
  const half = 'FROM judgements WHERE placed AND cityHash64(trace_id) % 2';
  await store.db.command(
    raw(`INSERT INTO judgements (${RELEASED_COLUMNS}, sign) SELECT ${RELEASED_COLUMNS}, sign ${half}`),
  );
  await store.db.command(raw(`INSERT INTO judgements SELECT * REPLACE (-sign AS sign) ${half}`));
  await store.reopen();
}

it.each([
  ['a pod that pauses', OUTAGES['one pod that pauses, two hops down']],
  [
    'a hung pod beside a slow courier',
    {
      faults: [
        { slow: COURIER, ms: 4000, share: 0.8 },
        { hung: 'checkout', pod: 0 },
      ],
    },
  ],
])('finds the same instances in span verdicts that an older version stored: %s', async (_, outage) => {
  const { spans, log, range } = simulateFleet({ ...outage, sampling: 0.3, seed: 5 });
  await store.clear();
  await store.write({ spans: [...spans, ...spansOfLog(log)] });
  await store.diagnose();
  const read = () => Promise.all([incidents(store.db, range), givenUpCounts(store.db, range)]);
  const placed = await read();
  expect(placed[0].flatMap(({ instances }) => instances)).toHaveLength(1);
  expect(placed[1].length).toBeGreaterThan(0);
  expect((await attributionOf(store.db, range)).hasUnplaced).toBe(false);

  await forgetPlaces();
  expect((await attributionOf(store.db, range)).hasUnplaced).toBe(true);
  expect(await read()).toEqual(placed);
});

it('says nothing of instances once the spans that count their requests have expired', async () => {
  const faults = [0, 1].map((pod) => ({ hung: 'checkout', pod }));
  const { spans, log, range } = simulateFleet({ faults, pods: 6, upstreamNames: true, sampling: 0.3, seed: 5 });
  await store.clear();
  await store.write({ spans: [...spans, ...spansOfLog(log)] });
  await store.diagnose();
  const [kept] = await incidents(store.db, range);
  expect(kept).toMatchObject({ activeInstances: 6, instancesWithTimeouts: 2 });

  await store.empty('spans');
  const unknown = { instances: [], activeInstances: 0, instancesWithTimeouts: 0 };
  expect(await incidents(store.db, range)).toMatchObject([{ timeouts: kept.timeouts, ...unknown }]);
});
