import clsx from 'clsx';
import { Square } from 'lucide-react';
import type { BarChart, ReportDocument, Section, Task } from '@/lib/reports/document';
import { Card } from '../ui/card';
import { Link } from '../ui/link';
import { Stat, Stats } from '../ui/stat';
import { Notice } from '../ui/states';
import { MOOD_TEXT, ReportTable } from './report-table';

const Bars = ({ title, bars }: BarChart) => (
  <div aria-hidden className="min-w-0 flex-1 basis-48">
    <p className="mb-1 text-xs font-medium">{title}</p>
    <div className="flex items-end gap-1 text-center text-[0.6875rem] whitespace-nowrap tabular-nums">
      {bars.map(({ label, text, height, emphasised }) => (
        <div key={label} className="min-w-0 flex-1">
          {text}
          <div
            className={clsx('mx-auto max-w-9 rounded-t-xs', emphasised ? 'bg-accent-mark' : 'bg-neutral-mark')}
            style={{ height: height === null ? 0 : `max(1px, ${height * 3.5}rem)` }}
          />
          <div className="border-t text-muted">{label}</div>
        </div>
      ))}
    </div>
  </div>
);

const TaskItem = ({ action, reason, sum, links }: Task) => (
  <li className="flex break-inside-avoid gap-2 border-t px-4 py-2 wrap-anywhere">
    <Square aria-hidden className="mt-0.75 text-muted" />
    <div className="min-w-0">
      <p className="font-medium">{action}</p>
      <p>{reason}</p>
      <p className="flex flex-wrap gap-x-3 text-xs text-muted">
        {sum}
        {links.map(({ text, path }) => (
          <Link key={path} href={path} className="link print:hidden">
            {text}
          </Link>
        ))}
      </p>
    </div>
  </li>
);

const SectionCard = ({ title, lead, charts, table, tasks = [] }: Section) => (
  <Card title={title} hint={lead} flush>
    {charts && (
      <div className="flex flex-wrap gap-x-8 gap-y-3 px-4 pb-3">
        {charts.map((chart) => (
          <Bars key={chart.title} {...chart} />
        ))}
      </div>
    )}
    {table && <ReportTable label={title} table={table} />}
    {tasks.length > 0 && (
      <ul>
        {tasks.map((task, i) => (
          <TaskItem key={i} {...task} />
        ))}
      </ul>
    )}
  </Card>
);

/** All of a report below its heading. */
export function ReportBody({ document: { caveats, figures, sections, footer } }: { document: ReportDocument }) {
  return (
    <>
      {caveats.length > 0 && <Notice>{caveats.join(' ')}</Notice>}
      {figures.length > 0 && (
        <Stats>
          {figures.map(({ label, value, change, before, mood, path }) => {
            const detail = before && (
              <>
                <span className="block">was {before}</span>
                <span className={mood && MOOD_TEXT[mood]}>{change}</span>
              </>
            );
            return (
              <Stat
                key={label}
                label={label}
                value={<span className="whitespace-nowrap">{value}</span>}
                detail={detail}
                href={path}
              />
            );
          })}
        </Stats>
      )}
      {sections.map((section) => (
        <SectionCard key={section.title} {...section} />
      ))}
      {footer && <p className="text-xs text-muted">{footer}</p>}
    </>
  );
}
