import { compoundKey, countsBy, groupBy } from '@/lib/collections';
import { endUs, type Span } from '@/lib/telemetry/span';
import type { ResilienceEvent } from './event';

/** A policy acts at once when a call fails. Some logs cut their times to milliseconds. */
const AFTER_CALL_US = 250_000;
const TIME_CUT_US = 1000;
/** Below this share of its events, a policy guards several hops, or the calls were only nearby. */
const CLEAR_SHARE = 0.75;

export interface Policy {
  service: string;
  policy: string;
  target: string;
}

export type TracedEvent = Pick<ResilienceEvent, 'service' | 'policy' | 'traceId' | 'timeUs'>;

/** Polly's target is only the name that the application gave its HTTP client. */
export const lacksHop = ({ policy, target }: Policy): boolean =>
  policy !== '' && (!target || policy.startsWith(`${target}-standard`));

export const policyKey = ({ service, policy }: Omit<Policy, 'target'>): string => compoundKey(service, policy);

/** The one service that was being called when the event happened, or had just been. */
function calleeAt({ service, timeUs }: TracedEvent, trace: Span[]): string {
  const calls = trace.filter(
    (span) =>
      span.kind === 'client' &&
      span.service === service &&
      span.startUs <= timeUs + TIME_CUT_US &&
      endUs(span) >= timeUs - AFTER_CALL_US,
  );
  const failed = calls.filter(({ failure }) => failure !== 'none');
  const candidates = failed.length ? failed : calls;
  const peers = new Set(candidates.map(({ peer }) => peer));
  if (peers.size !== 1) return '';
  const served = trace.find(
    (span) => span.kind === 'server' && candidates.some(({ spanId }) => spanId === span.parentSpanId),
  );
  return served?.service ?? candidates[0]!.peer;
}

/** The callee that each policy guards, by `policyKey`, where its events' traces agree on one. */
export function guardedHops(events: TracedEvent[], spans: Span[]): Map<string, string> {
  const traces = groupBy(spans, ({ traceId }) => traceId);
  const hops = new Map<string, string>();
  for (const [key, ofPolicy] of groupBy(events, policyKey)) {
    const callees = ofPolicy.map((event) => calleeAt(event, traces.get(event.traceId) ?? [])).filter(Boolean);
    const [most] = countsBy(callees, String);
    if (most && most.total >= CLEAR_SHARE * callees.length) hops.set(key, most.key);
  }
  return hops;
}
