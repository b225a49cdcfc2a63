import { unstable_rethrow } from 'next/navigation';
import type { ReactNode } from 'react';
import { RangePicker } from '@/components/filters/range-picker';
import { PageHeader } from '@/components/ui/page-header';
import { ErrorState, Notice } from '@/components/ui/states';
import type { Database } from '@/db/engine/database';
import { pageLink, scopeOf, type Scope } from '@/lib/links';
import { DEFAULT_FROM } from '@/lib/range-presets';
import { resolveRange } from '@/lib/time-expression';
import type { TimeRange } from '@/lib/time-range';
import { pageDatabase } from './page-database';
import { readPreferences } from './preferences';
import { syntheticNotice } from './synthetic-notice';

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

interface Options {
  defaultFrom?: string;
  /** False for a page that does not follow the URL's time range. */
  ranged?: boolean;
}

/** A page that reads the URL and runs queries. If one fails, the page stays up and says what is wrong. */
export function dataPage<Params extends object = object>(
  title: string,
  render: (input: PageInput<Params>) => Promise<ReactNode>,
  { defaultFrom = DEFAULT_FROM, ranged = true }: Options = {},
) {
  return async function DataPage(props: NextPageProps<Params>) {
    const query = new URLSearchParams(pageLink('', await props.searchParams));
    const asked = scopeOf(query);
    const problem = (resolveRange(asked, Date.now()) as { problem?: string }).problem;
    const scope = problem || !(asked.from || asked.to) ? { ...asked, from: defaultFrom, to: undefined } : asked;
    const view = { scope, range: resolveRange(scope, Date.now()) as TimeRange, zone: (await readPreferences()).zone };
    try {
      const page = await render({ db: pageDatabase(), view, query, params: decoded(await props.params) });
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
          <ErrorState title="This page could not load its data" message={String((error as Error)?.message ?? error)} />
        </>
      );
    }
  };
}
