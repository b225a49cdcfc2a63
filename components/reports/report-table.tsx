import clsx from 'clsx';
import type { Cell, Mood, Table as Rows } from '@/lib/reports/document';
import { Link } from '../ui/link';
import { Table } from '../ui/table';

export const MOOD_TEXT: Record<Mood, string> = { good: 'text-ok', bad: 'text-timeout' };

const CellText = ({ text, note, path, mood }: Cell) => (
  <>
    <span className={clsx('wrap-break-word', mood && [MOOD_TEXT[mood], 'font-medium'])}>
      {path ? (
        <Link href={path} className="link print:no-underline">
          {text}
        </Link>
      ) : (
        text
      )}
    </span>
    {note && <span className="block text-xs text-muted">{note}</span>}
  </>
);

export const ReportTable = ({ label, table: { columns, rows } }: { label: string; table: Rows }) => (
  <Table
    label={label}
    rows={rows}
    columns={columns.map(({ header, numeric, minor }, i) => ({
      header,
      numeric,
      from: minor ? 'sm' : undefined,
      cell: (row: Cell[]) => <CellText {...row[i]!} />,
    }))}
  />
);
