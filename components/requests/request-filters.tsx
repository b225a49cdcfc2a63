import type { ReactNode } from 'react';
import { formatCount } from '@/lib/format';
import { pageLink } from '@/lib/links';
import type { Breakdown } from '@/lib/requests/breakdown';
import { AttributeInput } from '../filters/attribute-input';
import { FilterChips } from '../filters/filter-chips';
import { FilterInput } from '../filters/filter-input';
import { FilterSelect } from '../filters/filter-select';
import { Tabs } from '../ui/tabs';
import { JumpBox } from './jump-box';

const OUTCOME_TABS = [
  ['All', undefined],
  ['Timeouts', 'timeout'],
  ['Errors', 'error'],
  ['Degraded', 'degraded'],
  ['Abandoned', 'abandoned'],
  ['OK', 'ok'],
] as const;

interface Props {
  query: URLSearchParams;
  /** Shows something from the counts, which may arrive after the rest of the page. */
  counted(show: (breakdown: Breakdown) => ReactNode, meanwhile?: ReactNode): ReactNode;
}

const CulpritSelect = ({ options }: { options: string[] }) => (
  <FilterSelect name="culprit" label="Culprit" all="Any culprit" options={options} resets={['caller']} />
);

/** Not a component, because `counted` may be called only while the page is made. */
export function requestFilters({ query, counted }: Props) {
  const chosen = query.get('outcome') || undefined;
  const tabs = OUTCOME_TABS.map(([label, outcome]) => ({
    label: (
      <>
        {label}{' '}
        <span className="font-normal text-muted tabular-nums">
          {counted((all) => formatCount(all.withOutcome(outcome)), '…')}
        </span>
      </>
    ),
    href: pageLink('/requests', query, { outcome, page: null }),
    current: outcome === chosen,
  }));
  return (
    <div className="flex flex-col gap-2 print:hidden">
      <div className="flex flex-wrap items-center justify-between gap-2">
        <Tabs label="Outcome" tabs={tabs} />
        <JumpBox className="w-full sm:w-72" />
      </div>
      <div className="flex flex-wrap gap-2">
        <AttributeInput table="spans" />
        {counted(
          ({ culprits }) => (
            <CulpritSelect options={culprits} />
          ),
          <CulpritSelect options={[]} />,
        )}
        <FilterSelect
          name="sort"
          label="Order"
          all="Newest first"
          options={[{ value: 'slowest', label: 'Slowest first' }]}
        />
        <div className="flex gap-2 *:w-24 max-sm:w-full max-sm:*:flex-1">
          <FilterInput name="status" label="Status" title="Such as 504 or 5xx" />
          <FilterInput name="minMs" label="Min ms" inputMode="decimal" />
          <FilterInput name="maxMs" label="Max ms" inputMode="decimal" />
        </div>
        <FilterChips
          prefixes={{
            ...(chosen === 'not-ok' && { outcome: 'outcome: ' }),
            peer: 'calls to ',
            caller: 'culprit called by ',
            with: 'with ',
            attr: '',
          }}
        />
      </div>
    </div>
  );
}
