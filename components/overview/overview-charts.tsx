import type { ReactNode } from 'react';
import { formatDuration } from '@/lib/format';
import { asRates, type Figures } from '@/lib/overview/figures';
import type { TimeRange } from '@/lib/time-range';
import { PERCENTILES, TROUBLES, type Series } from '../charts/series';
import { TimeChart, type Marker } from '../charts/time-chart';
import { Card } from '../ui/card';

const REQUESTS: Series[] = [{ key: 'requests', label: 'Requests', tone: 'neutral', kind: 'bar' }];
const RESCUES: Series[] = [
  { key: 'retries', label: 'Retries', tone: 'accent' },
  { key: 'fallbacks', label: 'Fallbacks', tone: 'degraded', kind: 'area' },
];

interface Props {
  points: (Figures & { timeMs: number })[];
  range: TimeRange;
  stepMs: number;
  markers: Marker[];
  /** Goes between the two main charts and the two lesser ones. */
  children: ReactNode;
}

export function OverviewCharts({ points, children, ...shared }: Props) {
  const rates = points.map(asRates);
  const hint = (text: string) => (points.some(({ estimated }) => estimated) ? `${text}, estimated from samples` : text);
  return (
    <div className="grid gap-4 md:grid-cols-2">
      <Card title="Timeouts and errors" hint={hint('share of requests')}>
        <TimeChart
          label="Timeout and error rates"
          unit="share"
          points={rates}
          series={TROUBLES}
          requests={{ outcome: 'not-ok' }}
          {...shared}
        />
      </Card>
      <Card title="Latency" hint={hint('drag across a chart to zoom or compare')}>
        <TimeChart
          label="Latency percentiles"
          unit="ms"
          points={points}
          series={PERCENTILES}
          requests={{ sort: 'slowest' }}
          {...shared}
        />
      </Card>
      <div className="min-w-0 md:col-span-2">{children}</div>
      <Card title="Requests" hint={hint(`every ${formatDuration(shared.stepMs).replace('.0', '')}`)}>
        <TimeChart label="Requests" unit="count" points={points} series={REQUESTS} height={80} {...shared} />
      </Card>
      <Card title="Retries and fallbacks" hint={hint('as a share of requests')}>
        <TimeChart
          label="Retry and fallback rates"
          unit="share"
          points={rates}
          series={RESCUES}
          requests={{ outcome: 'not-ok' }}
          height={80}
          {...shared}
        />
      </Card>
    </div>
  );
}
