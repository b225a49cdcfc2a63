import { formatCount } from '@/lib/format';
import { type Scope, traceLink } from '@/lib/links';
import type { Trigger } from '@/lib/resilience/event';
import { Badge } from '../ui/badge';
import { HopLabel } from '../ui/hop-label';
import { Link } from '../ui/link';
import { ROW_LINK } from '../ui/table';

export const TRIGGER_LABELS: Record<Trigger, string> = {
  timeout: 'timeout',
  'breaker-open': 'open breaker',
  rejected: 'rejection',
  cancelled: 'cancellation',
  error: 'error',
};

interface HopProps {
  caller: string;
  callee: string;
  /** Shown beside the hop, unless it only repeats the callee. */
  policy?: string;
  example: { exampleTraceId: string; exampleSpanId?: string };
  scope: Scope;
}

/** A row's first cell. The whole row opens the example trace, if there is one. */
export function HopCell({ caller, callee, policy, example, scope }: HopProps) {
  const named = callee || policy;
  const label = named ? <HopLabel caller={caller} service={named} /> : <HopLabel service={caller} />;
  return (
    <>
      {example.exampleTraceId ? (
        <Link
          href={traceLink(example.exampleTraceId, example.exampleSpanId, scope)}
          className={ROW_LINK}
          title="Open an example trace"
        >
          {label}
        </Link>
      ) : (
        label
      )}
      {policy && policy !== named && (
        <span className="ml-2 text-xs wrap-anywhere text-muted max-sm:hidden">{policy}</span>
      )}
    </>
  );
}

export const Injected = ({ count }: { count: number }) =>
  count > 0 && <Badge title={`A chaos tool caused ${formatCount(count)} of these`}>injected</Badge>;
