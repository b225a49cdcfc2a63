import { ChevronRight } from 'lucide-react';
import { pageLink, traceLink, type Scope } from '@/lib/links';
import { splitAtTerms, type LogFilter } from '@/lib/requests/log-filter';
import type { LogRecord } from '@/lib/telemetry/log-record';
import { AttributeList } from '../ui/attribute-list';
import { Link } from '../ui/link';
import { Time } from '../ui/time';
import { SeverityBadge } from './severity-badge';

interface Props {
  logs: LogRecord[];
  filter: LogFilter;
  query: URLSearchParams;
  scope: Scope;
}

/** One line a record, which opens to show its whole body and its attributes. */
export function LogList({ logs, filter, query, scope }: Props) {
  const narrowedTo = (key: string, value: string) =>
    pageLink('/logs', query, { attr: [...query.getAll('attr'), `${key}=${value}`], page: null });
  const seen = new Map<string, number>();
  // Keyed by content, so that an open record stays open when a live refresh pushes it down.
  const keyOf = ({ timeUs, service }: LogRecord) => {
    const key = `${timeUs} ${service}`;
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return `${seen.get(key)} ${key}`;
  };
  return (
    <ul aria-label="Log records" className="divide-y text-xs">
      {logs.map((log) => (
        <li key={keyOf(log)} className="flex items-start hover:bg-sunken/60">
          <details className="group min-w-0 flex-1">
            <summary className="flex flex-wrap items-start gap-x-2 px-2 py-1 leading-5 -outline-offset-2 md:flex-nowrap">
              <ChevronRight aria-hidden className="mt-0.75 text-muted group-open:rotate-90" />
              <span className="text-muted">
                <Time ms={log.timeUs / 1000} style="dayMilli" />
              </span>
              <span className="flex shrink-0 md:w-12">
                <SeverityBadge log={log} />
              </span>
              <span className="min-w-0 shrink-0 truncate font-medium max-md:flex-1 md:w-28">{log.service}</span>
              <span className="min-w-0 font-mono wrap-anywhere not-group-open:line-clamp-2 group-open:whitespace-pre-wrap max-md:w-full max-md:pl-5.5 md:not-group-open:line-clamp-1">
                {splitAtTerms(log.body || log.eventName, filter).map((piece, i) =>
                  i % 2 ? (
                    <mark key={i} className="rounded-xs bg-timeout-mark/30 text-ink">
                      {piece}
                    </mark>
                  ) : (
                    piece
                  ),
                )}
              </span>
            </summary>
            <div className="pr-2 pb-3 pl-7.5">
              <AttributeList attributes={{ ...log.resource, ...log.attributes }} linkTo={narrowedTo} />
            </div>
          </details>
          <span className="w-12 shrink-0 py-1 leading-5">
            {log.traceId && (
              <Link
                href={traceLink(log.traceId, log.spanId, scope)}
                className="font-medium text-accent hover:underline"
              >
                Trace
              </Link>
            )}
          </span>
        </li>
      ))}
    </ul>
  );
}
