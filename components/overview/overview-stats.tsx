import { countOf, formatDuration, formatShare } from '@/lib/format';
import { requestsLink, slowerThan, type RequestParams, type Scope } from '@/lib/links';
import { asRates, type Figures } from '@/lib/overview/figures';
import { Stat, Stats } from '../ui/stat';

export function OverviewStats({ totals, scope, seconds }: { totals: Figures; scope: Scope; seconds: number }) {
  const { estimated, requests } = totals;
  const rates = asRates(totals);
  const rate = (
    key: 'timeouts' | 'errors' | 'degraded' | 'retries' | 'fallbacks',
    filter: RequestParams,
    noun = 'request',
    plural?: string,
  ) => ({
    value: formatShare(rates[key]),
    detail: countOf(totals[key], noun, plural),
    href: requestsLink(scope, filter),
    estimated,
  });
  const latency = (ms: number | null) =>
    ms === null ? { value: '–' } : { value: formatDuration(ms), href: requestsLink(scope, slowerThan(ms)), estimated };
  const [per, unit] = requests >= seconds ? [1, 'second'] : requests * 60 >= seconds ? [60, 'minute'] : [3600, 'hour'];
  const pace = ((requests / seconds) * per).toLocaleString('en-US', { maximumSignificantDigits: 2 });
  const count = requests.toLocaleString(
    'en-US',
    requests < 1e6 ? { maximumFractionDigits: 0 } : { notation: 'compact', maximumSignificantDigits: 3 },
  );
  return (
    <Stats>
      <Stat
        label="Requests"
        value={count}
        detail={`${pace} per ${unit}`}
        href={requestsLink(scope)}
        estimated={estimated}
      />
      <Stat label="Timeouts" tone="timeout" {...rate('timeouts', { outcome: 'timeout' })} />
      <Stat label="Degraded" tone="degraded" {...rate('degraded', { outcome: 'degraded' })} />
      <Stat label="Errors" tone="error" {...rate('errors', { outcome: 'error' })} />
      <Stat label="Retries" {...rate('retries', { with: 'retries' }, 'retry', 'retries')} />
      <Stat label="Fallbacks" {...rate('fallbacks', { with: 'fallbacks' }, 'fallback')} />
      <Stat label="p50" {...latency(totals.p50Ms)} />
      <Stat label="p95" {...latency(totals.p95Ms)} />
      <Stat label="p99" {...latency(totals.p99Ms)} />
    </Stats>
  );
}
