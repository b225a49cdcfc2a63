import { groupBy } from '@/lib/collections';
import type { ResilienceEvent } from '@/lib/resilience/event';
import type { SpanNode } from '../../diagnosis';
import { calleeOf, isCall } from '../../tree/node';
import { targetOfEvent } from '../names';
import type { FindingDefinition, FindingInput, Occurrence } from './finding';

const BREAKER_WORDS = /circuit|breaker|NotPermitted|no live upstreams|no healthy|\bU[OH]\b|overflow/i;

const targetOfSpan = (node: SpanNode) => (isCall(node) && node.span.kind !== 'server' ? calleeOf(node) : '');

/** One occurrence for each service. An event says more than a span's flag, so an event's sentence comes first. */
function* oncePerService(
  { nodes, evidence }: FindingInput,
  describeEvent: (event: ResilienceEvent) => string | false,
  describeSpan: (node: SpanNode) => string | false,
): Iterable<Occurrence> {
  const fromEvents = (evidence.eventsAt.size ? nodes : []).flatMap((node) =>
    (evidence.eventsAt.get(node) ?? []).map((event) => ({ node, message: describeEvent(event) })),
  );
  const fromSpans = nodes
    .filter(({ span, twin }) => !twin && (span.fallback || span.failure !== 'none'))
    .reverse()
    .map((node) => ({ node, message: describeSpan(node) }));
  const seen = [...fromEvents, ...fromSpans].flatMap(({ node, message }) => (message ? [{ node, message }] : []));
  for (const group of groupBy(seen, ({ node }) => node.span.service).values()) {
    yield { nodes: group.map(({ node }) => node), message: group[0]!.message };
  }
}

function describeFallbackEvent(event: ResilienceEvent): string | false {
  const { service, kind, fallbackKind, failed } = event;
  if (kind !== 'fallback') return false;
  const which = fallbackKind && fallbackKind !== 'unknown' ? ` (${fallbackKind.replace('-', ' ')})` : '';
  return `${service} used a fallback${which} for ${targetOfEvent(event)}${failed ? ', which failed too' : ''}.`;
}

function describeFallbackSpan(node: SpanNode): string | false {
  const { service, fallback } = node.span;
  const target = targetOfSpan(node);
  return fallback && (target ? `${service} fell back to ${target}.` : `${service} served a fallback.`);
}

export const fallback: FindingDefinition = {
  label: 'Fallback',
  find: (input) => oncePerService(input, describeFallbackEvent, describeFallbackSpan),
};

function describeBreakerEvent(event: ResilienceEvent): string | false {
  const breaker = `${event.service}'s breaker for ${targetOfEvent(event)}`;
  if (event.kind === 'breaker-rejection' || (event.kind === 'fallback' && event.trigger === 'breaker-open'))
    return `${breaker} was open, so the call was not made.`;
  return event.kind === 'breaker-transition' && event.state === 'open' && `This request opened ${breaker}.`;
}

function describeBreakerSpan(node: SpanNode): string | false {
  const { service, fallback, failure, failureDetail } = node.span;
  const wasRefused = !fallback && (failure === 'rejected' || failure === 'unreachable');
  if (!wasRefused || !BREAKER_WORDS.test(failureDetail)) return false;
  const target = targetOfSpan(node);
  return `${service} did not send the call${target && ` to ${target}`}: ${failureDetail}.`;
}

export const breakerOpen: FindingDefinition = {
  label: 'Open breaker',
  find: (input) => oncePerService(input, describeBreakerEvent, describeBreakerSpan),
};

function describeInjection({ kind, service, detail = '' }: ResilienceEvent): string | false {
  const what = /latency|delay/i.test(detail) ? 'a delay' : 'a fault';
  return kind === 'injected-fault' && `A chaos tool in ${service} injected ${what} into this request on purpose.`;
}

export const injectedFault: FindingDefinition = {
  label: 'Injected fault',
  advice: 'If no drill is planned, turn the fault injection off.',
  find: (input) => (input.evidence.eventsAt.size ? oncePerService(input, describeInjection, () => false) : []),
};
