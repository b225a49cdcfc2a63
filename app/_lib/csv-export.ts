import { toCsv } from '@/lib/csv';
import { ApiError } from './api';

export const MOST_EXPORTED = 50_000;

/** An export must not hold other rows than were asked for, so a filter that cannot be read is refused. */
export function checkedFilter<Filter>(
  request: Request,
  read: (query: URLSearchParams) => { filter: Filter; problems: string[] },
): Filter {
  const { filter, problems } = read(new URL(request.url).searchParams);
  if (problems.length) throw new ApiError(400, problems.join(' '));
  return filter;
}

/** Give it one row more than `MOST_EXPORTED`, if there is one: the file's name then says that it was cut. */
export function csvDownload<Row>(
  name: string,
  rows: Row[],
  columns: Record<string, (row: Row) => string | number | null>,
): Response {
  const cells = rows.slice(0, MOST_EXPORTED).map((row) => Object.values(columns).map((cell) => cell(row)));
  const file = rows.length > MOST_EXPORTED ? `${name}-first-${MOST_EXPORTED}.csv` : `${name}.csv`;
  // Without the byte order mark, Excel reads UTF-8 as its local code page.
  return new Response(`\uFEFF${toCsv([Object.keys(columns), ...cells])}`, {
    headers: { 'content-type': 'text/csv; charset=utf-8', 'content-disposition': `attachment; filename="${file}"` },
  });
}
