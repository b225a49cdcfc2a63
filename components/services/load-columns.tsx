import { formatDuration, formatShare } from '@/lib/format';
import type { LoadFigures } from '@/lib/latency/load';
import { slowerThan, type RequestParams } from '@/lib/links';
import { CountLink } from '../ui/count-link';
import { Link } from '../ui/link';
import { NO_VALUE, type Column } from '../ui/table';

type Figures = Omit<LoadFigures, 'p95Ms'>;

interface Options<Row> {
  noun: 'Requests' | 'Calls';
  loadOf: (row: Row) => Figures | null;
  /** The list of the row's requests or calls, narrowed further. */
  listOf: (row: Row, filters: RequestParams) => string;
}

/** The columns that every table of services, hops or instances ends in. */
export function loadColumns<Row>({ noun, loadOf, listOf }: Options<Row>): Column<Row>[] {
  function column(
    header: string,
    from: Column<Row>['from'],
    read: (load: Figures) => [string, RequestParams] | null,
  ): Column<Row> {
    function cell(row: Row) {
      const load = loadOf(row);
      const found = load && read(load);
      if (!found) return NO_VALUE;
      return (
        <Link href={listOf(row, found[1])} className={found[1].outcome ? 'link' : 'hover:underline'}>
          {found[0]}
        </Link>
      );
    }
    return { header, from, numeric: true, cell };
  }
  const rate =
    (key: 'timeouts' | 'errors', outcome: 'timeout' | 'error') =>
    (load: Figures): [string, RequestParams] | null =>
      load[key] ? [formatShare(load[key] / load.requests), { outcome }] : null;
  const latency =
    (key: 'p50Ms' | 'p99Ms') =>
    ({ [key]: ms }: Figures): [string, RequestParams] | null =>
      ms === null ? null : [formatDuration(ms), slowerThan(ms)];
  return [
    {
      header: noun,
      numeric: true,
      from: 'sm',
      cell: (row) => (
        <CountLink count={loadOf(row)?.requests ?? 0} estimated={loadOf(row)?.estimated} href={listOf(row, {})} />
      ),
    },
    column('Timeouts', undefined, rate('timeouts', 'timeout')),
    column('Errors', 'md', rate('errors', 'error')),
    column('p50', 'md', latency('p50Ms')),
    column('p99', undefined, latency('p99Ms')),
  ];
}
