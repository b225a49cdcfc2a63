import type { Verdict } from '@/lib/diagnosis/verdict';
import { countOf, formatDuration } from '@/lib/format';
import { OutcomeBadge } from '../ui/badge';
import { Time } from '../ui/time';

export function RequestLine({
  verdict: { outcome, request },
  spans,
  traceId,
}: {
  verdict: Verdict;
  spans: number;
  traceId: string;
}) {
  const { service, status, durationMs, startTime } = request;
  return (
    <p className="flex flex-wrap items-center gap-x-4 gap-y-0.5">
      <OutcomeBadge outcome={outcome} />
      <span>
        {service}
        {status !== null && ` answered ${status}`}
        {durationMs !== null && ` ${status === null ? 'took' : 'in'} ${formatDuration(durationMs)}`}
      </span>
      <Time ms={Date.parse(startTime)} style="full" />
      <span>{countOf(spans, 'span')}</span>
      <span className="font-mono text-xs max-sm:hidden">{traceId}</span>
    </p>
  );
}
