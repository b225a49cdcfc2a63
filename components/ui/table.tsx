import clsx from 'clsx';
import type { ReactNode } from 'react';

export interface Column<Row> {
  header: string;
  cell: (row: Row) => ReactNode;
  /** Right-aligned, in figures of equal width. */
  numeric?: boolean;
  /** Leaves the column out on screens narrower than this. */
  from?: keyof typeof SHOWN_FROM;
  className?: string;
}

const SHOWN_FROM = { sm: 'max-sm:hidden', md: 'max-md:hidden', lg: 'max-lg:hidden' };

/** A row's side margins. Padding on its first and last cells would be lost where those columns are left out. */
const MARGINS = 'before:table-cell before:w-2 before:pl-2 after:table-cell after:w-2 after:pr-2';

interface Props<Row> {
  /** Names the table for a screen reader. */
  label: string;
  rows: readonly Row[];
  columns: Column<Row>[];
  /** Shown instead of a table with no rows. */
  empty?: ReactNode;
}

/** Goes in a `<Card flush>`. A `<Link className={ROW_LINK}>` in a cell makes its whole row clickable. */
export function Table<Row>({ label, rows, columns, empty = 'Nothing in this range.' }: Props<Row>) {
  if (!rows.length) return <div className="px-4 py-6 text-center text-muted">{empty}</div>;
  const cellClass = ({ numeric, from }: Column<Row>) =>
    clsx('px-2 py-1.5', numeric ? 'text-right whitespace-nowrap tabular-nums' : 'text-left', from && SHOWN_FROM[from]);
  return (
    <div role="group" aria-label={label} tabIndex={0} className="relative overflow-x-auto rounded-b-lg">
      <table className="w-full">
        <thead>
          <tr className={clsx(MARGINS, 'text-xs whitespace-nowrap text-muted')}>
            {columns.map((column, i) => (
              <th key={i} scope="col" className={clsx(cellClass(column), 'font-medium')}>
                {column.header || <span className="sr-only">Actions</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, r) => (
            <tr
              key={r}
              className={clsx(
                MARGINS,
                'relative border-t hover:bg-sunken/60 [&_a:not(.row-link)]:relative [&_button]:relative',
              )}
            >
              {columns.map((column, i) => (
                <td key={i} className={clsx(cellClass(column), column.className)}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Stretches a link over its row. Links and buttons in later cells stay on top of it. */
export const ROW_LINK = 'row-link after:absolute after:inset-0';

export const NO_VALUE = <span className="text-muted">–</span>;
