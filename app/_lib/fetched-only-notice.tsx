import { Notice } from '@/components/ui/states';
import type { Database } from '@/db/engine/database';
import { services } from '@/db/queries/traffic/services';
import { listInWords } from '@/lib/format';
import type { TimeRange } from '@/lib/time-range';

/** Says why a service that is plainly at work has no requests. Without `service`, it speaks of all such services. */
export async function fetchedOnlyNotice(db: Database, range: TimeRange, service?: string) {
  const names = (await services(db, range))
    .filter(({ name, fetchedOnly }) => fetchedOnly && (!service || name === service))
    .map(({ name }) => name);
  if (!names.length) return null;
  return (
    <Notice>
      {listInWords(names)} {names.length > 1 ? 'are' : 'is'} known only from traces that were fetched from a trace
      store. Most fetched traces are failures, so the counts and rates here leave them out.
    </Notice>
  );
}
