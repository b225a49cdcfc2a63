import { formatUs } from '../diagnosis/tree/node';
import { formatCount } from '../format';
import { traceLink } from '../links';
import type { Span } from '../telemetry/span';
import type { Evidence } from './reason';
import { lengthOf } from './statistics';
import type { MainHolder } from './waits/holders';
import type { Silence } from './waits/standstill';
import type { Place } from './waits/wait';

const possessive = (name: string): string => (name.endsWith('s') ? `${name}'` : `${name}'s`);

export const linkToSpan = ({ traceId, spanId }: Span): string => traceLink(traceId, spanId);

/** Leaves out the items whose condition did not hold. */
export const evidenceList = (...items: (Evidence | false | null | undefined)[]): Evidence[] =>
  items.filter((item) => !!item);

/** The first answer that lay unread while the instance stood still, if any did. */
export const unreadAnswerEvidence = ({ lateAnswers: [call] }: Silence): Evidence | undefined =>
  call && {
    message: `An answer from ${call.callee} lay unread for ${formatUs(call.afterEndUs)}.`,
    url: linkToSpan(call.span),
  };

export const noProgressEvidence = (place: Place): Evidence => ({
  message: `A request waited ${formatUs(lengthOf(place))} there, while no other request made progress.`,
  url: linkToSpan(place.request.span),
});

const MOST_INSTANCES_NAMED = 3;

/** `cart (cart-1, cart-2)`, `5 instances of cart`, or just `cart` when it was all of them. */
export function nameInstances(service: string, instances: readonly string[], total = Infinity): string {
  const named = instances.filter(Boolean);
  if (!named.length || named.length >= total) return service;
  if (named.length > MOST_INSTANCES_NAMED) return `${formatCount(named.length)} instances of ${service}`;
  return `${service} (${named.join(', ')})`;
}

export const nameProcess = ({ service, instance }: Span): string => nameInstances(service, [instance]);

/** `2.5 times`, `12 times`. */
export const formatTimes = (ratio: number): string =>
  `${ratio < 10 ? Number(ratio.toFixed(1)) : formatCount(ratio)} times`;

/** `All 4 of orders' workers were`, `orders' only worker was`, `All of orders' workers were` if the count is 0. */
export function allOfThem(count: number, service: string, noun: string): string {
  if (count === 1) return `The only ${noun} of ${service} was`;
  return `${count === 2 ? 'Both' : count ? `All ${formatCount(count)}` : 'All'} of ${possessive(service)} ${noun}s were`;
}

/** A holder's route is named as the reason when it has more than half of all the time held. */
export const MAIN_HOLDER_SHARE = 0.5;

/** Leads to the trace of a request that held the pool or a worker. */
export function holderEvidence({ name, operation, callee, typicalUs, example }: MainHolder, held: string): Evidence {
  const doing = operation ? `while it waited for ${operation} at ${callee}` : 'in its own code';
  return {
    message: `A request to ${name} held a ${held} for ${formatUs(typicalUs)}, ${doing}.`,
    url: linkToSpan(example.call?.span ?? example.request.span),
  };
}
