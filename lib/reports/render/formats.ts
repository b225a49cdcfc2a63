import { composeReport } from '../compose';
import type { Report } from '../report';
import { reportCsv } from './csv';
import { toHtml } from './html';
import { toMarkdown } from './markdown';

interface Format {
  extension: string;
  mediaType: string;
  render(report: Report): string;
}

export const REPORT_FORMATS = {
  html: {
    extension: 'html',
    mediaType: 'text/html',
    render: (report) => toHtml(composeReport(report), report.baseUrl),
  },
  markdown: {
    extension: 'md',
    mediaType: 'text/markdown',
    render: (report) => toMarkdown(composeReport(report), report.baseUrl),
  },
  csv: { extension: 'csv', mediaType: 'text/csv', render: reportCsv },
  json: {
    extension: 'json',
    mediaType: 'application/json',
    render: (report) => `${JSON.stringify(report, null, 2)}\n`,
  },
} satisfies Record<string, Format>;

/** By its name or its file extension. */
export const formatNamed = (name: string): Format | undefined =>
  Object.entries(REPORT_FORMATS).find(([key, { extension }]) => [key, extension].includes(name.toLowerCase()))?.[1];
