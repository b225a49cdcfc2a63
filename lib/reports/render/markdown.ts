import type { Cell, ReportDocument, Section, Table } from '../document';

/** Names come from telemetry: none may become markup, a link or a mention. */
const escaped = (text: string): string =>
  text
    .replace(/\p{Cc}+/gu, ' ')
    .replace(/[\\`*_[\]<>|~&$]/g, '\\$&')
    .replace(/@|:(?=\/\/)|(?<=www)\./gi, '$&\u200b');

export function toMarkdown(document: ReportDocument, baseUrl: string): string {
  const linked = ({ text, path }: Cell) =>
    path && baseUrl
      ? `[${escaped(text)}](${(baseUrl + path).replaceAll('(', '%28').replaceAll(')', '%29')})`
      : escaped(text);
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  const table = ({ columns, rows }: Table) =>
    [
      line(columns.map(({ header }) => header)),
      line(columns.map(({ numeric }) => (numeric ? '--:' : '---'))),
      ...rows.map((row) => line(row.map((cell) => linked(cell) + (cell.note ? ` (${escaped(cell.note)})` : '')))),
    ].join('\n');
  const section = ({ title, lead, table: rows, tasks = [] }: Section) => [
    `## ${title}`,
    escaped(lead),
    rows && table(rows),
    tasks
      .map(({ action, reason, sum, links }) => {
        const more = baseUrl ? ` ${links.map(linked).join(' · ')}` : '';
        return `- [ ] **${escaped(action)}** ${escaped(reason)} (${escaped(sum)})${more}`;
      })
      .join('\n'),
  ];
  const figures: Table = {
    columns: [
      { header: 'Figure' },
      ...['This week', 'Week before', 'Change'].map((header) => ({ header, numeric: true })),
    ],
    rows: document.figures.map(({ label, value, before, change }) =>
      [label, value, before || '–', change || '–'].map((text) => ({ text })),
    ),
  };

  const blocks = [
    `# ${document.title}`,
    escaped(document.subtitle),
    `**${escaped(document.headline)}** ${escaped(document.summary)}`.trim(),
    document.caveats.length > 0 && `> ${escaped(document.caveats.join(' '))}`,
    figures.rows.length > 0 && table(figures),
    ...document.sections.flatMap(section),
    escaped(document.footer),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
