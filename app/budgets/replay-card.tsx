import { Suspense } from 'react';
import { ReplayForm } from '@/components/budgets/replay-form';
import { ReplayTable } from '@/components/budgets/replay-table';
import { Card } from '@/components/ui/card';
import { Loading, Notice } from '@/components/ui/states';
import type { Database } from '@/db/engine/database';
import { replay } from '@/db/queries/budgets/replay';
import type { Budgets } from '@/lib/budgets/budgets';
import { keyOfHop } from '@/lib/budgets/hop-name';
import { replayQuery, requestedChanges } from '@/lib/budgets/replay/request';
import type { View } from '../_lib/data-page';

const MOST_ROWS = 10;
const MOST_CHOICES = 100;

interface Props {
  db: Database;
  view: View;
  query: URLSearchParams;
  /** The whole plan is replayed, even if the page shows only a part of it. */
  all: Budgets;
  shown: Budgets;
}

const Problem = ({ children }: { children: string }) => (
  <div className="px-4 pb-4">
    <Notice tone="error">{children}</Notice>
  </div>
);

async function replayResult({ db, view, all, shown, asked }: Props & { asked: Record<string, string> }) {
  const parsed = replayQuery.safeParse(asked);
  if (!parsed.success)
    return <Problem>{parsed.error.issues.map(({ path, message }) => `${path.join()}: ${message}.`).join(' ')}</Problem>;
  const request = requestedChanges(parsed.data, all);
  if ('problem' in request) return <Problem>{request.problem}</Problem>;
  if (!request.changes.length) return null;

  // The rest of the page is already on screen, so a failure stays inside this card.
  const result = await replay(db, view.range, all, request.changes, request.hop ? all.hops : shown.hops).catch(
    (error: Error) => error,
  );
  if (!('hops' in result)) return <Problem>{`The replay failed. ${result.message}`}</Problem>;
  return result.hops.length > 0 && <ReplayTable replay={result} mostRows={MOST_ROWS} scope={view.scope} />;
}

/** Not a component: the replay must run once for a page, however many readers share it. */
export function replayCard(props: Props) {
  const { view, query, shown } = props;
  const asked = Object.fromEntries(
    [...query].filter(([name, value]) => value && Object.hasOwn(replayQuery.shape, name)),
  );
  const askedHop = asked.caller && asked.callee ? [{ caller: asked.caller, callee: asked.callee }] : [];
  const hops = new Map(
    [...askedHop, ...shown.plan, ...shown.hops].map(({ caller, callee }) => [
      keyOfHop({ caller, callee }),
      { caller, callee },
    ]),
  );
  const hasChanges = shown.plan.some(({ changed }) => changed);
  const subject = askedHop.length
    ? 'with only this hop changed'
    : hasChanges
      ? 'with the whole plan'
      : 'with values of your own';
  return (
    <Card id="replay" title="Replay" hint={`what would have happened to the stored traces ${subject}`} flush>
      <div key={query.toString()}>
        <ReplayForm hops={[...hops.values()].slice(0, MOST_CHOICES)} scope={view.scope} asked={asked} />
        <Suspense
          fallback={
            <div className="px-4 pb-4">
              <Loading label="Replaying" />
            </div>
          }
        >
          {replayResult({ ...props, asked })}
        </Suspense>
      </div>
    </Card>
  );
}
