import { formatCount, formatShare, listInWords } from '@/lib/format';
import { byCulpritService, type CulpritService, type RankedCulprit } from '@/lib/incidents/culprits';
import { onlyCaller } from '@/lib/incidents/wording';
import { requestsLink, traceLink, type RequestParams, type Scope } from '@/lib/links';
import type { Figures } from '@/lib/overview/figures';
import { hopLink } from '@/lib/service-map/links';
import { Card } from '../ui/card';
import { CAUSE_LABELS } from '../ui/cause-label';
import { CountLink } from '../ui/count-link';
import { HopLabel } from '../ui/hop-label';
import { Link } from '../ui/link';
import { ShareBar } from '../ui/share-bar';
import { ROW_LINK, Table, type Column } from '../ui/table';

const MOST_HOPS = 8;
const MOST_CALLERS = 3;

export function CulpritTable({ hops, totals, scope }: { hops: RankedCulprit[]; totals: Figures; scope: Scope }) {
  const blamedOn = (hop: CulpritService, outcome: RequestParams['outcome']) =>
    requestsLink(scope, { outcome, culprit: hop.service });
  const { estimated } = totals;
  const shareOf = (hop: CulpritService) => Math.min(1, hop.timeouts / totals.timeouts);
  const columns: Column<CulpritService>[] = [
    {
      header: 'Hop',
      cell: (hop) => (
        <Link href={hopLink(onlyCaller(hop), hop.service, scope)} className={ROW_LINK}>
          <HopLabel
            caller={hop.callers.length > 1 ? listInWords(hop.callers, MOST_CALLERS) : hop.caller}
            service={hop.service}
            atFault
          />
        </Link>
      ),
    },
    {
      header: 'Cause',
      from: 'md',
      cell: (hop) => (
        <span className="line-clamp-1 wrap-anywhere">
          {CAUSE_LABELS[hop.cause]} <span className="text-muted">{hop.operation}</span>
        </span>
      ),
    },
    {
      header: 'Share of timeouts',
      from: 'lg',
      className: 'whitespace-nowrap tabular-nums',
      cell: (hop) =>
        hop.timeouts > 0 && (
          <>
            <ShareBar share={shareOf(hop)} tone="fault" /> <span className="pl-1">{formatShare(shareOf(hop))}</span>
          </>
        ),
    },
    {
      header: 'Timeouts',
      numeric: true,
      cell: (hop) => (
        <>
          <CountLink count={hop.timeouts} href={blamedOn(hop, 'timeout')} estimated={estimated} />
          {hop.inferredTimeouts > 0 && (
            <span className="block text-xs text-muted">{formatCount(hop.inferredTimeouts)} inferred</span>
          )}
        </>
      ),
    },
    {
      header: 'Degraded',
      numeric: true,
      from: 'sm',
      cell: (hop) => <CountLink count={hop.degraded} href={blamedOn(hop, 'degraded')} estimated={estimated} />,
    },
    {
      header: 'Errors',
      numeric: true,
      cell: (hop) => <CountLink count={hop.errors} href={blamedOn(hop, 'error')} estimated={estimated} />,
    },
    {
      header: 'Example',
      numeric: true,
      cell: ({ examples: [example], service }) =>
        example && (
          <Link
            href={traceLink(example.traceId, example.spanId, scope)}
            aria-label={`Trace that blames ${service}`}
            className="font-medium text-accent hover:underline"
          >
            Trace
          </Link>
        ),
    },
  ];
  // A hop that fails requests comes before one that only degrades them.
  const ranked = byCulpritService(hops).sort((a, b) => b.timeouts + b.errors - a.timeouts - a.errors);
  const troubled = totals.timeouts + totals.errors > 0;
  return (
    <Card title="Culprit hops" hint={ranked.length > MOST_HOPS ? `the worst ${MOST_HOPS}` : 'worst first'} flush>
      <Table
        label="Culprit hops"
        rows={ranked.slice(0, MOST_HOPS)}
        columns={columns}
        empty={
          troubled
            ? 'No hop is named yet. A verdict takes a few seconds; if none comes, open a request to see what is missing.'
            : 'No hop is at fault in this range.'
        }
      />
    </Card>
  );
}
