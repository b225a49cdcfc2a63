import { groupBy } from '@/lib/collections';
import type { SpanNode } from '@/lib/diagnosis/diagnosis';
import { CLOCK_ROUNDING_US, roundedMs, slackOf } from '@/lib/diagnosis/tree/node';
import type { CallObservation, CallOrder } from './observation';
import { waitEndUs, type TracedCall } from './traced-calls';

/** Comparing callees takes quadratic time. Beyond this many, they count as parallel. */
const MOST_CALLEES = 50;

interface Wait {
  fromUs: number;
  toUs: number;
}

const endsBefore = (a: Wait, b: Wait): boolean => a.fromUs < b.fromUs && a.toUs <= b.fromUs + CLOCK_ROUNDING_US;

/** The most waits that follow one another. */
function longestSequence(waits: Wait[]): number {
  const sequence: Wait[] = [];
  for (const wait of waits.toSorted((a, b) => a.toUs - b.toUs))
    if (!sequence.length || endsBefore(sequence.at(-1)!, wait)) sequence.push(wait);
  return sequence.length;
}

const overlap = (some: Wait[], others: Wait[]): boolean =>
  some.some((a) => others.some((b) => !endsBefore(a, b) && !endsBefore(b, a)));

/**
 * How the calls that serve one request are placed in time, by callee.
 *
 *   request  |----------------------------------|
 *   cart        |----|
 *   prices            gap |------|                  after: cart; beside: stock
 *   stock                  |--------|   tail
 */
export function orderAmong(calls: TracedCall[], request: SpanNode, requestOk: boolean): Map<string, CallOrder> {
  const callees = [...groupBy(calls, ([first]) => first!.path.at(-1)!)].map(([callee, own]) => {
    const waits = own.map((tries) => ({ fromUs: tries[0]!.node.startUs, toUs: waitEndUs(tries.at(-1)!) }));
    const lastUs = Math.max(...waits.map(({ toUs }) => toUs));
    return {
      callee,
      waits,
      firstUs: waits[0]!.fromUs,
      lastUs,
      background: requestOk && lastUs > request.endUs + slackOf(request),
    };
  });
  const awaited = callees.filter(({ background }) => !background);
  const tailUs = request.endUs - Math.max(request.startUs, ...awaited.map(({ lastUs }) => lastUs));

  return new Map(
    callees.map((own) => {
      const others = awaited.length > MOST_CALLEES ? [] : awaited.filter((other) => other !== own);
      const beside = others.filter((other) => overlap(own.waits, other.waits));
      const after = others.filter((other) => !beside.includes(other) && other.firstUs < own.firstUs);
      const readyUs = Math.max(request.startUs, ...after.map(({ lastUs }) => lastUs));
      const order = {
        after: after.map(({ callee }) => callee),
        beside: beside.map(({ callee }) => callee),
        repeats: longestSequence(own.waits),
        gapMs: roundedMs(Math.max(0, own.firstUs - readyUs)),
        tailMs: requestOk ? roundedMs(Math.max(0, tailUs)) : 0,
        background: own.background,
      };
      return [own.callee, order];
    }),
  );
}

/** The observations of one callee's calls, at one place in one route's chain. */
export interface ObservedCallee {
  callee: string;
  observations: CallObservation[];
}

/** Requests that went well show the usual order. Without any, the others must do. */
function ordersOf({ observations }: ObservedCallee): CallOrder[] {
  const succeeded = observations.filter((each) => each.succeeded);
  return (succeeded.length ? succeeded : observations).flatMap(({ order }) => order ?? []);
}

/** Whether two callees were called one after the other at least as often as at the same time. */
function inSequence(a: ObservedCallee, b: ObservedCallee): boolean {
  const count = (relation: 'after' | 'beside', own: ObservedCallee, other: ObservedCallee) =>
    own.observations.filter(({ order }) => order?.[relation].includes(other.callee)).length;
  return count('after', a, b) + count('after', b, a) >= Math.max(1, count('beside', b, a));
}

/** The usual order of a callee's calls. The sample favours slow requests, so the smallest times are the usual ones. */
export function usualOrder(own: ObservedCallee, earlier: ObservedCallee[]): Omit<CallOrder, 'beside'> {
  const orders = ordersOf(own);
  const least = (key: 'repeats' | 'gapMs' | 'tailMs') =>
    orders.length ? Math.round(orders.reduce((min, order) => Math.min(min, order[key]), Infinity)) : 0;
  return {
    after: earlier.filter((other) => inSequence(other, own)).map(({ callee }) => callee),
    repeats: least('repeats') || 1,
    gapMs: least('gapMs'),
    tailMs: least('tailMs'),
    background: orders.length > 0 && orders.every(({ background }) => background),
  };
}
