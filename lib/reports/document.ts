/** A report laid out in words and tables. The page, the HTML file and the Markdown each only draw this. */
export interface ReportDocument {
  title: string;
  subtitle: string;
  headline: string;
  summary: string;
  caveats: string[];
  figures: Figure[];
  sections: Section[];
  footer: string;
}

export type Mood = 'good' | 'bad';

export interface Figure {
  label: string;
  value: string;
  /** Against the week before. */
  change: string;
  before: string;
  mood?: Mood;
  path: string;
}

export interface Cell {
  text: string;
  /** A quieter second line. */
  note?: string;
  /** A page of Hopwatch. */
  path?: string;
  mood?: Mood;
}

export interface Table {
  /** A `minor` column may be left out on a narrow screen. */
  columns: { header: string; numeric?: boolean; minor?: boolean }[];
  rows: Cell[][];
}

/** It only repeats a column of its section's table, so a rendering may leave it out. */
export interface BarChart {
  title: string;
  /** `height` is from 0 to 1, and null for a gap. */
  bars: { label: string; text: string; height: number | null; emphasised: boolean }[];
}

export interface Task {
  action: string;
  reason: string;
  sum: string;
  links: Required<Pick<Cell, 'text' | 'path'>>[];
}

export interface Section {
  title: string;
  /** A sentence under the title; all that there is, if there is nothing to list. */
  lead: string;
  charts?: BarChart[];
  table?: Table;
  tasks?: Task[];
}

type Column<Row> = Table['columns'][number] & { cell(row: Row): string | Cell };

export function tableOf<Row>(rows: readonly Row[], columns: Column<Row>[]): Table | undefined {
  if (!rows.length) return undefined;
  const asCell = (value: string | Cell): Cell => (typeof value === 'string' ? { text: value } : value);
  return {
    columns: columns.map(({ cell: _cell, ...column }) => column),
    rows: rows.map((row) => columns.map(({ cell }) => asCell(cell(row)))),
  };
}

export const numeric = <Row>(header: string, cell: Column<Row>['cell'], minor = false): Column<Row> => ({
  header,
  cell,
  numeric: true,
  minor,
});
