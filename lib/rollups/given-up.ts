import { compoundKey, groupBy, maxBy, totalsBy } from '../collections';
import type { Diagnosis } from '../diagnosis/diagnosis';
import { endUs, type Span } from '../telemetry/span';
import { isServed } from './served';

/** So many requests to a service (`peer` is empty), or calls from it. */
export type GivenUp = [service: string, peer: string, count: number];

const peerOf = ({ kind, peer }: Span): string => (kind === 'client' ? peer : '');

/**
 * For each service's first timeout in a trace, the requests and calls that were still running when it gave up. They end
 * later as successes, so their own spans show no timeout. Those that do show one are left out.
 */
export function givenUpAt({ tree, corrections }: Diagnosis): Map<Span, GivenUp[]> {
  const timedOut = new Set(corrections.filter(({ outcome }) => outcome === 'timeout').map(({ span }) => span));
  if (!timedOut.size) return new Map();
  const others = tree.nodes
    .map(({ reported }) => reported)
    .filter((span) => span.origin !== 'log' && (span.kind === 'server' || peerOf(span)) && !timedOut.has(span));
  const requests = [...timedOut].filter((span) => isServed(span) && !span.untimed);

  function runningAt(timeUs: number): GivenUp[] {
    const running = others.filter((span) => endUs(span) > timeUs && (span.kind === 'server' || span.startUs < timeUs));
    return totalsBy(
      running,
      (span) => compoundKey(span.service, peerOf(span)),
      ({ weight }) => weight,
    ).map(({ items: [first], total }) => [first.service, peerOf(first), total]);
  }
  // A gateway's log line and its span each get a list, because only one of the two is counted.
  const firsts = [...groupBy(requests, ({ service, origin }) => compoundKey(service, origin)).values()].map((some) =>
    maxBy(some, (span) => -endUs(span))!,
  );
  return new Map(firsts.map((span) => [span, runningAt(endUs(span))]));
}
