import { compoundKey, countsBy, groupBy, totalsBy } from '../../collections';
import { lengthOf, medianOf, shareOf } from '../statistics';
import type { Call } from '../waits/activity';

/** Which of the calls to one dependency were slow. */
export interface SlowCalls {
  slow: Call[];
  /** Of the operation with the most slow time. */
  main: [Call, ...Call[]];
  /** The calls of the operations that stayed quick. */
  spared: Call[];
  /** How many of those would have been slow, had the dependency treated them like the others. */
  expectedSlow: number;
  slowOperations: number;
  sparedOperations: number;
}

/** An operation is spared if its share of slow calls is this much smaller than that of the main one. */
const SPARED_RATIO = 0.2;
/** One calling instance had "all" the slow calls if it had this share of them. */
const NEARLY_ALL = 0.9;

/** Some drivers give every statement one name, such as `SELECT shop`. Their routes then tell them apart. */
const operationKey = ({ span, request }: Call): string =>
  compoundKey(span.service, span.operation, span.protocol === 'db' ? request.span.route : '');

/** Null if none was slow. */
export function compareOperations(calls: readonly Call[], slowUs: number): SlowCalls | null {
  const isSlow = (call: Call) => lengthOf(call) >= slowUs;
  const slow = calls.filter(isSlow);
  const [main] = totalsBy(slow, operationKey, lengthOf);
  if (!main) return null;
  const operations = groupBy(calls, operationKey);
  const mainShare = shareOf(operations.get(main.key)!, isSlow);
  const quick = [...operations.values()].filter((own) => shareOf(own, isSlow) <= SPARED_RATIO * mainShare);
  const spared = quick.flat();
  const names = (some: readonly Call[]) => new Set(some.map(({ span }) => span.operation)).size;
  const sparedSet = new Set(spared);
  const affected = calls.filter((call) => !sparedSet.has(call));
  return {
    slow,
    main: main.items,
    spared,
    expectedSlow: spared.length * shareOf(affected, isSlow),
    slowOperations: names(affected),
    sparedOperations: quick.length,
  };
}

/** With this many slow calls expected and next to none seen, chance does not explain it. */
export const ENOUGH_EXPECTED = 4;

/** Whether one statement, or two on one table, got slow while the dependency's others did not. */
export const isOneOperation = ({ expectedSlow, slowOperations, sparedOperations }: SlowCalls): boolean =>
  expectedSlow >= ENOUGH_EXPECTED && (slowOperations === 1 || (slowOperations === 2 && sparedOperations >= 2));

/** The usual duration of the same operations; NaN if they were not seen before. */
export function usualDurationUs(before: readonly Call[], slow: readonly Call[]): number {
  const operations = new Set(slow.map(operationKey));
  return medianOf(
    before.filter((call) => operations.has(operationKey(call))),
    lengthOf,
  );
}

/** The one calling instance that had all the slow calls, while the same calls from its siblings were quick. */
export function onlySlowCaller(calls: readonly Call[], { slow }: SlowCalls): Call | null {
  const [main] = countsBy(slow, ({ span }) => compoundKey(span.service, span.instance));
  if (!main || main.total < NEARLY_ALL * slow.length) return null;
  const [{ span: own }] = main.items;
  const operations = new Set(slow.map(operationKey));
  const alike = calls.filter((call) => operations.has(operationKey(call)));
  const fromIt = alike.filter(({ span }) => span.instance === own.instance).length;
  return ((alike.length - fromIt) * main.total) / fromIt >= 2 * ENOUGH_EXPECTED ? main.items[0] : null;
}
