import { Notice } from '@/components/ui/states';
import { Time } from '@/components/ui/time';
import { syntheticHistory } from '@/db/queries/reports/synthetic-history';
import { runtime } from '@/db/runtime';
import type { TimeRange } from '@/lib/time-range';
import { pageDatabase } from './page-database';

/** Says so if the demo made up some of the traffic in a range. */
export async function syntheticNotice({ fromMs, toMs }: TimeRange) {
  const madeUp = runtime().settings.demo ? await syntheticHistory(pageDatabase()) : null;
  if (!madeUp || fromMs >= madeUp.toMs || toMs <= madeUp.filledFromMs) return null;
  return (
    <Notice>
      The demo's traffic before <Time ms={madeUp.toMs} style="dayMinute" /> is synthetic.
    </Notice>
  );
}
