import { formatCount, formatShare } from '@/lib/format';
import type { PhaseCount } from '@/lib/latency/load';
import { traceLink, type Scope } from '@/lib/links';
import type { Phase } from '@/lib/telemetry/span';
import { Card } from '../ui/card';
import { Link } from '../ui/link';
import { ShareBar } from '../ui/share-bar';
import { ROW_LINK, Table, type Column } from '../ui/table';

const MEANINGS: Record<Phase, string> = {
  dns: 'resolving the name',
  connect: 'opening the connection',
  queue: 'waiting for a free slot',
  send: 'sending the request',
  response: 'waiting for the answer',
  body: 'reading the body',
  deadline: 'a limit on the whole call',
  unknown: 'the sender did not say',
};

export function PhaseCard({ phases, hint, scope }: { phases: PhaseCount[]; hint?: string; scope: Scope }) {
  const all = phases.reduce((sum, { timeouts }) => sum + timeouts, 0);
  const columns: Column<PhaseCount>[] = [
    {
      header: 'Phase',
      cell: ({ phase, example }) => (
        <Link href={traceLink(...example, scope)} title="Open the latest" className={ROW_LINK}>
          <span className="font-medium">{phase}</span> <span className="text-muted">{MEANINGS[phase]}</span>
        </Link>
      ),
    },
    {
      header: 'Share',
      className: 'whitespace-nowrap tabular-nums',
      cell: ({ timeouts }) => (
        <>
          <ShareBar share={timeouts / all} tone="timeout" /> <span className="pl-1">{formatShare(timeouts / all)}</span>
        </>
      ),
    },
    { header: 'Timeouts', numeric: true, cell: ({ timeouts }) => formatCount(timeouts) },
  ];
  return (
    <Card title="Timeouts by phase" hint={hint} flush>
      <Table label="Timeouts by phase" rows={phases} columns={columns} empty="No timeouts in this range." />
    </Card>
  );
}
