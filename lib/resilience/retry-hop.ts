import { sumBy } from '../collections';

interface Retries {
  caller: string;
  /** Tries beyond each call's first. */
  retries: number;
  /** Empty if there is none. */
  exampleTraceId: string;
}

/** What traces show of one hop. */
export interface TracedRetries extends Retries {
  callee: string;
  /** The names that the caller's spans give the callee. */
  peers: string[];
  retriedCalls: number;
  rescuedCalls: number;
  mostAttempts: number;
  /** The most calls that reached the hop for one call at the top, and how many of them were the hop's own tries. */
  mostCalls: number;
  attemptsAtMostCalls: number;
  /** The median pause before a repeat. */
  backoffMs: number | null;
  exampleSpanId: string;
}

/** What a library reports about one policy. */
export interface ReportedRetries extends Retries {
  policy: string;
  target: string;
  hedges: number;
}

/** The figures that only traces can give are null for a hop that only a library reported. */
export interface RetryHop extends Retries {
  callee: string;
  hedges: number;
  retriedCalls: number | null;
  /** Over all of the hop's calls, repeated or not. */
  attemptsPerCall: number | null;
  mostAttempts: number | null;
  /** Of the retried calls, those whose last try succeeded, and whose request did too. */
  rescuedShare: number | null;
  /** Set when a layer above retried too: `above` × `own` = `calls`. */
  amplification: { above: number; own: number; calls: number } | null;
  backoffMs: number | null;
  exampleSpanId: string;
}

function tracedHop(traced: TracedRetries, attempts: number): RetryHop {
  const { peers, rescuedCalls, mostCalls: calls, attemptsAtMostCalls: own, ...same } = traced;
  // Tries made inside a gateway or a library may have no spans of their own to count.
  const logicalCalls = Math.max(attempts - traced.retries, traced.retriedCalls);
  return {
    ...same,
    hedges: 0,
    attemptsPerCall: 1 + traced.retries / logicalCalls,
    rescuedShare: rescuedCalls / traced.retriedCalls,
    amplification: calls > own ? { above: calls / own, own, calls } : null,
  };
}

const UNTRACED = {
  retriedCalls: null,
  attemptsPerCall: null,
  mostAttempts: null,
  rescuedShare: null,
  amplification: null,
  backoffMs: null,
  exampleSpanId: '',
};

/** Traces and libraries often report the same retries, so a library adds only those that the traces do not show. */
export function mergeRetries(
  traced: readonly TracedRetries[],
  reported: readonly ReportedRetries[],
  sent: readonly { caller: string; peer: string; attempts: number }[],
): RetryHop[] {
  const known = traced.map((row) => {
    const tries = sent.filter(({ caller, peer }) => caller === row.caller && row.peers.includes(peer));
    const hop = tracedHop(
      row,
      sumBy(tries, ({ attempts }) => attempts),
    );
    return { hop, names: [row.callee, ...row.peers], unclaimed: row.retries };
  });
  const hops = known.map(({ hop }) => hop);

  const withHops = reported.map((report) => {
    const callers = known.filter(({ hop }) => hop.caller === report.caller);
    const named = callers.find(({ names }) => names.includes(report.target) || names.includes(report.policy));
    return { report, named, candidates: named ? [named] : callers };
  });
  // A policy that does not name its hop may guard any hop of its service, so it is matched last.
  for (const { report, named, candidates } of withHops.sort((a, b) => Number(!a.named) - Number(!b.named))) {
    const { caller, policy, target, hedges, exampleTraceId } = report;
    let retries = report.retries;
    for (const candidate of candidates) {
      const shared = Math.min(retries, candidate.unclaimed);
      candidate.unclaimed -= shared;
      retries -= shared;
    }
    if (named) {
      named.hop.retries += retries;
      named.hop.hedges += hedges;
    } else if (retries + hedges >= 0.5) {
      hops.push({ ...UNTRACED, caller, callee: target || policy, retries, hedges, exampleTraceId });
    }
  }
  return hops.sort((a, b) => b.retries + b.hedges - a.retries - a.hedges);
}
