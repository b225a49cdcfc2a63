import { groupBy, maxBy } from '@/lib/diagnosis/node';
import { ROUND, roundness } from '@/lib/diagnosis/timers';
import { exampleOf, type Example, type LimitScope, type Sighting } from './sighting';

const STEPS_MS = [10_000, 5000, 1000, 500, 250, 100, 50, 10, 5, 1];
/** This many cuts at one length are a timer's even if the length is odd. */
const REPEATED = 3;

export interface Limit {
  ms: number;
  scope: LimitScope;
  /** `observed`: calls get cut off there. `declared`: by an attribute or a timeout event. The rest: by `policies`. */
  source: 'observed' | 'declared' | 'config' | 'default';
  /** Empty where it is not known. */
  operation: string;
  instance: string;
  environment: string;
  examples: Example[];
}

export type LimitSign = Pick<
  Sighting,
  'kind' | 'ms' | 'scope' | 'timeMs' | 'operation' | 'instance' | 'environment' | 'traceId' | 'spanId'
>;

export const sameLimit = (aMs: number, bMs: number): boolean => Math.abs(aMs - bMs) <= 0.05 * Math.max(aMs, bMs);

/** The roundest number from `lowMs` to `highMs`. */
function roundest(lowMs: number, highMs: number): number | undefined {
  return STEPS_MS.map((step) => Math.floor(highMs / step) * step).find((ms) => ms > 0 && ms >= lowMs);
}

/** The setting behind a cut: timers fire a little late, and may start a moment before their span does. */
export const settingBehind = (ms: number): number =>
  roundest(ms - Math.min(15, ms / 10) - ms / 50, ms + 2 + ms / 500) ?? ms;

function clustersOf(cuts: LimitSign[]): LimitSign[][] {
  const clusters: LimitSign[][] = [];
  for (const cut of cuts.toSorted((a, b) => a.ms - b.ms)) {
    const last = clusters.at(-1);
    if (last && cut.ms <= 15 + 1.06 * last[0]!.ms) last.push(cut);
    else clusters.push([cut]);
  }
  return clusters;
}

/** Calls that share a deadline are cut at scattered lengths, which name no setting. */
function observedSettings(cuts: LimitSign[]): Map<LimitSign, number> {
  const credible = clustersOf(cuts).filter(
    (cluster) =>
      roundness(cluster[0]!.ms * 1000) >= 4 * ROUND ||
      (cluster.length >= REPEATED && cluster.length >= cuts.length / 4),
  );
  return new Map(credible.flatMap((cluster) => cluster.map((cut) => [cut, settingBehind(cluster[0]!.ms)] as const)));
}

/** One hop's limits: for each operation, instance and scope, the one that was seen last. */
export function limitsFrom(signs: readonly LimitSign[]): Limit[] {
  const settings = new Map<LimitSign, number>();
  const cuts = signs.filter(({ kind }) => kind === 'cut');
  for (const ofScope of groupBy(cuts, ({ scope }) => scope).values())
    for (const [cut, ms] of observedSettings(ofScope)) settings.set(cut, ms);
  // gRPC sends what is left of a deadline as the call leaves: 999.6 ms for 1 s.
  for (const sign of signs)
    if (sign.kind === 'declared') settings.set(sign, roundest(sign.ms, sign.ms * 1.005) ?? sign.ms);

  const placeOf = (sign: LimitSign) => JSON.stringify([sign.operation, sign.instance, sign.environment, sign.scope]);
  return [...groupBy(settings.keys(), placeOf).values()].map((here) => {
    const latest = maxBy(here, ({ timeMs }) => timeMs)!;
    const agreeing = here.filter((sign) => sameLimit(settings.get(sign)!, settings.get(latest)!));
    const declared = agreeing.find(({ kind }) => kind === 'declared');
    const { scope, operation, instance, environment } = latest;
    const telling = agreeing.filter(({ traceId }) => traceId).sort((a, b) => b.timeMs - a.timeMs);
    return {
      ...{ ms: settings.get(declared ?? latest)!, scope, operation, instance, environment },
      source: declared ? 'declared' : 'observed',
      examples: telling.slice(0, 3).map(exampleOf),
    };
  });
}

/** The most patient of one scope, since that is the one that overruns a budget. */
export const longestLimit = (limits: readonly Limit[], scope: LimitScope): Limit | undefined =>
  maxBy(
    limits.filter((limit) => limit.scope === scope),
    ({ ms, examples }) => ms + examples.length / 1e6,
  );
