import { formatCount, formatDuration, formatShare } from '@/lib/format';
import { requestsLink, slowerThan, type RequestParams, type Scope } from '@/lib/links';
import type { Figures } from '@/lib/overview/figures';
import { Stat, Stats } from '../ui/stat';

/** The window's figures, each above the baseline's. */
export function ChangeStats({ before, during, scope }: { before: Figures; during: Figures; scope: Scope }) {
  const stat = (label: string, text: (figures: Figures) => string, filters?: RequestParams) => (
    <Stat
      label={label}
      value={during.requests ? text(during) : '–'}
      detail={before.requests ? `was ${text(before)}` : 'no baseline'}
      estimated={during.estimated}
      href={requestsLink(scope, filters)}
    />
  );
  const latency = (label: string, key: 'p50Ms' | 'p95Ms' | 'p99Ms') =>
    stat(label, ({ [key]: ms }) => (ms === null ? '–' : formatDuration(ms)), slowerThan(during[key] ?? 0));
  return (
    <Stats>
      {stat('Requests', ({ requests }) => formatCount(requests))}
      {stat('Timeouts', ({ timeouts, requests }) => formatShare(timeouts / requests), { outcome: 'timeout' })}
      {stat('Errors', ({ errors, requests }) => formatShare(errors / requests), { outcome: 'error' })}
      {latency('p50', 'p50Ms')}
      {latency('p95', 'p95Ms')}
      {latency('p99', 'p99Ms')}
    </Stats>
  );
}
