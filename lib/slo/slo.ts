export const SLO_TYPES = ['availability', 'latency'] as const;

export interface Slo {
  name: string;
  type: (typeof SLO_TYPES)[number];
  /** The entry services if absent. */
  service?: string;
  route?: string;
  /** The share of requests that must be good. */
  target: number;
  /** Of a latency objective: the longest that a good request takes. */
  thresholdMs?: number;
  /** The rolling period that the error budget covers. */
  windowMs: number;
}

export interface SloCounts {
  good: number;
  total: number;
}

export interface Attainment extends SloCounts {
  /** Null with no requests, as are the rest. */
  attainment: number | null;
  met: boolean | null;
  /** The share of the error budget that is unspent; negative once it is overspent. */
  budgetLeft: number | null;
}

/** How fast the error budget goes: at 1 it lasts exactly its window. Null with no requests. */
export const burnRate = ({ target }: Pick<Slo, 'target'>, { good, total }: SloCounts): number | null =>
  // Rounded, so that 1 bad request in 1,000 meets 99.9% exactly.
  total > 0 ? Number(((total - good) / total / (1 - target)).toPrecision(10)) : null;

export function attainmentOf(slo: Pick<Slo, 'target'>, { good, total }: SloCounts): Attainment {
  const burn = burnRate(slo, { good, total });
  if (burn === null) return { good, total, attainment: null, met: null, budgetLeft: null };
  return { good, total, attainment: good / total, met: burn <= 1, budgetLeft: 1 - burn };
}
