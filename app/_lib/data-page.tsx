import { unstable_rethrow } from 'next/navigation';
import type { ReactNode } from 'react';
import { RangePicker } from '@/components/filters/range-picker';
import { PageHeader } from '@/components/ui/page-header';
import { ErrorState, Notice } from '@/components/ui/states';
import type { Database } from '@/db/engine/database';
import { pageLink, scopeOf, type Scope } from '@/lib/links';
import { DEFAULT_FROM, endsNow } from '@/lib/range-presets';
import { resolveRange } from '@/lib/time-expression';
import { MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { isBusy } from '@/db/queries/traffic/busy';
import { runtime } from '@/db/runtime';
import { wholeBuckets } from '@/lib/charts/buckets';
import { pageDatabase } from './page-database';
import { readPreferences } from './preferences';
import { syntheticNotice } from './synthetic-notice';
import { lateParts, messageOf, type Later } from './later';
import { SharedRenders, type Render } from './shared-renders';

/** What the reader is looking at. Plain data, so a client component can take it. */
export interface View {
  /** As in the URL, with the page's default `from` filled in. Build links from it. */
  scope: Scope;
  range: TimeRange;
  zone: string;
}

interface PageInput<Params> {
  db: Database;
  view: View;
  query: URLSearchParams;
  /** The path's parameters, decoded. */
  params: Params;
  later: Later;
}

interface NextPageProps<Params> {
  params: Promise<Params>;
  searchParams: Promise<Record<string, string | string[] | undefined>>;
}

function decoded<Params extends object>(params: Params): Params {
  const decode = (value: unknown) => {
    try {
      return typeof value === 'string' ? decodeURIComponent(value) : value;
    } catch {
      return value;
    }
  };
  return Object.fromEntries(Object.entries(params).map(([name, value]) => [name, decode(value)])) as Params;
}

interface Options<Params> {
  defaultFrom?: string;
  /** False for a page that does not follow the URL's time range. */
  ranged?: boolean;
  /**
   * For a page that reads traffic, and is the same for every reader. When its range is busy, it is streamed and shared.
   * A function gives the range, if that is not the URL's.
   */
  traffic?: boolean | ((params: Params) => TimeRange | null);
  /** Keeps a busy range as it is, where two ranges are compared and so must be equally full. */
  exactRange?: boolean;
}

/** The part of a minute at either end of a range is read from spans. "The last hour" can do without it. */
function inWholeMinutes({ scope, range }: View): TimeRange {
  const whole = wholeBuckets(range, { stepMs: MINUTE_MS, originMs: 0 });
  return {
    fromMs: scope.from?.startsWith('now') ? whole.fromMs : range.fromMs,
    toMs: endsNow(scope) ? whole.toMs : range.toMs,
  };
}

const renders = new SharedRenders<ReactNode>();

/** A page that reads the URL and runs queries. If one fails, the page stays up and says what is wrong. */
export function dataPage<Params extends object = object>(
  title: string,
  render: (input: PageInput<Params>) => Promise<ReactNode>,
  { defaultFrom = DEFAULT_FROM, ranged = true, traffic = false, exactRange = false }: Options<Params> = {},
) {
  return async function DataPage(props: NextPageProps<Params>) {
    const query = new URLSearchParams(pageLink('', await props.searchParams));
    const params = decoded(await props.params);
    const asked = scopeOf(query);
    const problem = (resolveRange(asked, Date.now()) as { problem?: string }).problem;
    const scope = problem || !(asked.from || asked.to) ? { ...asked, from: defaultFrom, to: undefined } : asked;
    const view = { scope, range: resolveRange(scope, Date.now()) as TimeRange, zone: (await readPreferences()).zone };
    const db = pageDatabase();

    async function renderAs(busy: boolean): Promise<Render<ReactNode>> {
      const { later, finish } = lateParts(busy);
      const range = busy && !exactRange ? inWholeMinutes(view) : view.range;
      const page = await render({ db, view: { ...view, range }, query, params, later });
      const whole = finish();
      // Each streamed part shows its own failure.
      whole.catch(() => {});
      if (!busy) await whole;
      return { page, whole };
    }
    async function sharedIfBusy(): Promise<ReactNode> {
      const key = JSON.stringify([title, params, query.toString(), view.zone]);
      const { sharePages } = runtime().settings;
      const recent = () => (sharePages ? renders.find(key, () => renderAs(true)) : undefined);
      const read = typeof traffic === 'function' ? traffic(params) : traffic && view.range;
      const found = recent();
      if (found) return found;
      const busy = !!read && (await isBusy(db, read));
      if (!busy || !sharePages) return (await renderAs(busy)).page;
      return recent() ?? renders.add(key, () => renderAs(true));
    }

    try {
      const page = await sharedIfBusy();
      if (!ranged) return page;
      return (
        <>
          {problem && <Notice tone="timeout">{problem} The default range is shown instead.</Notice>}
          {await syntheticNotice(view.range)}
          {page}
        </>
      );
    } catch (error) {
      unstable_rethrow(error);
      console.error(error);
      return (
        <>
          <PageHeader title={title} controls={ranged && <RangePicker view={view} />} />
          <ErrorState title="This page could not load its data" message={messageOf(error)} />
        </>
      );
    }
  };
}
