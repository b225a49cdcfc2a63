import { Crosshair } from 'lucide-react';
import type { EventKind } from '@/lib/resilience/event';
import type { Failure } from '@/lib/telemetry/span';
import type { Outline } from '@/lib/waterfall/outline';
import type { Row } from '@/lib/waterfall/rows';
import { hasFlag, labelOf } from '@/lib/waterfall/waterfall';
import { Badge } from '../ui/badge';
import type { Tone } from '../ui/tone';

type Chip = readonly [text: string, tone: Tone, title?: string];

const FAILURE_CHIPS: Record<Failure, Chip | null> = {
  none: null,
  timeout: ['timed out', 'timeout'],
  'relayed-timeout': ['timeout', 'timeout'],
  cancelled: ['cancelled', 'neutral'],
  abandoned: ['caller left', 'neutral'],
  unreachable: ['unreachable', 'error'],
  rejected: ['rejected', 'timeout'],
  error: ['error', 'error'],
};

export const EVENT_CHIPS: Record<EventKind, Chip> = {
  'breaker-transition': ['breaker', 'timeout'],
  'breaker-rejection': ['rejected', 'timeout'],
  'bulkhead-rejection': ['rejected', 'timeout'],
  'rate-limit-rejection': ['rejected', 'timeout'],
  timeout: ['timed out', 'timeout'],
  retry: ['retry', 'degraded'],
  hedge: ['hedge', 'degraded'],
  fallback: ['fallback', 'degraded'],
  'injected-fault': ['injected', 'neutral'],
};

function chipsOf({ waterfall, retryOf }: Outline, { span, group }: Row): (Chip | false | null | undefined)[] {
  if (group?.retry) {
    const { rescued, amplification, attempts } = group.retry;
    return [
      rescued && ['rescued', 'degraded', 'The last try succeeded'],
      amplification > attempts.length && [
        `×${amplification} in all`,
        'timeout',
        'Calls to this hop through nested retries',
      ],
    ];
  }
  const { failure, httpStatus, origin, fallback, orphan } = labelOf(waterfall, span);
  const failed = FAILURE_CHIPS[failure];
  const attempt = (retryOf.get(span)?.attempts.indexOf(span) ?? -1) + 1;
  return [
    origin === 'log' && ['log', 'neutral', "From the gateway's log"],
    orphan && ['orphan', 'neutral', 'Its parent span never arrived'],
    attempt > 0 && [`try ${attempt}`, 'neutral'],
    fallback && EVENT_CHIPS.fallback,
    ...(group ? [] : (waterfall.events[span] ?? [])).map(({ kind, text }): Chip => [
      EVENT_CHIPS[kind][0],
      EVENT_CHIPS[kind][1],
      text,
    ]),
    failed && (httpStatus >= 400 ? [String(httpStatus), failed[1], failed[0]] : failed),
  ];
}

/** The words on a row that say what its colours do, and what its resilience layer did. */
export function SpanChips({ outline, row }: { outline: Outline; row: Row }) {
  const chips = new Map(chipsOf(outline, row).flatMap((chip) => (chip ? [[chip[0], chip] as const] : [])));
  const { waterfall } = outline;
  const atFault = row.group
    ? !row.group.retry && row.group.members.every((span) => hasFlag(waterfall, span, 'culprit'))
    : row.span === waterfall.culprit;
  return (
    <span className="ml-auto flex shrink-0 gap-1 pl-1 *:h-4.5 *:px-1 *:text-[0.6875rem]">
      {[...chips.values()].map(([text, tone, title]) => (
        <Badge key={text} tone={tone} title={title}>
          {text}
        </Badge>
      ))}
      {atFault && (
        <span className="flex items-center gap-1 rounded bg-fault font-semibold text-surface">
          <Crosshair aria-hidden className="size-3" />
          at fault
        </span>
      )}
    </span>
  );
}
