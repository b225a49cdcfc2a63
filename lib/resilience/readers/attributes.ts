// The `resilience.*` attributes, which adapters/ emits and any language may. They are listed in adapters/README.md.
import { numberOf, textOf } from '@/lib/telemetry/attributes';
import type { MetricPoint } from '@/lib/telemetry/metric-point';
import type { Attributes } from '@/lib/telemetry/span';
import { BREAKER_STATES, EVENT_KINDS, FALLBACK_KINDS, type EventReading, TRIGGERS } from '../event';
import type { SampleReading } from '../sample';

const SCOPES = ['attempt', 'total'] as const;

const policyOf = (attributes: Attributes) => ({
  library: textOf(attributes['resilience.library']) || 'custom',
  policy: textOf(attributes['resilience.policy']),
  target: textOf(attributes['resilience.target']),
});

export function readEventAttributes(attributes: Attributes): EventReading | null {
  if (attributes['resilience.event'] === undefined) return null;
  const text = (name: string) => textOf(attributes[`resilience.${name}`]);
  const oneOf = <Value extends string>(values: readonly Value[], name: string) =>
    values.find((value) => value === text(name).toLowerCase().replaceAll('_', '-'));
  const upTo = (limit: number, name: string) => {
    const value = numberOf(attributes[`resilience.${name}`]);
    return value !== undefined && value >= 0 && value <= limit ? value : undefined;
  };

  const kind = oneOf(EVENT_KINDS, 'event');
  const state = oneOf(BREAKER_STATES, 'breaker.state');
  if (!kind || (kind === 'breaker-transition' && !state)) return null;
  return {
    ...policyOf(attributes),
    kind,
    state,
    attempt: Math.floor(upTo(255, 'attempt') ?? 0) || undefined,
    scope: oneOf(SCOPES, 'timeout.scope'),
    durationMs: upTo(1e9, 'duration_ms'),
    fallbackKind: oneOf(FALLBACK_KINDS, 'fallback.kind'),
    trigger: oneOf(TRIGGERS, 'trigger'),
    failed: text('fallback.failed') === 'true' || undefined,
    injected: kind === 'injected-fault' || text('injected') === 'true' || undefined,
    detail: text('detail').slice(0, 200) || undefined,
  };
}

export function readStateGauge({ name, attributes, value }: MetricPoint): SampleReading | null {
  const state = name === 'resilience.breaker.state' && BREAKER_STATES[value];
  return state ? { ...policyOf(attributes), kind: 'breaker-state', state } : null;
}
