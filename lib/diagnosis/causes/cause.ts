import type { CulpritHop, RequestAnalysis } from '../culprit/analysis';
import type { Evidence } from '../culprit/evidence';
import type { TimeSpent } from '../culprit/time-spent';
import type { Doubt } from '../explain/doubts/doubt';
import type { Culprit } from '../verdict';

/** All that Hopwatch knows about one cause. */
export interface CauseDefinition {
  /** For tables and cards. */
  label: string;
  /** Whether this time has this cause, given that it has none of the causes listed earlier in `CAUSES`. */
  matches(spent: TimeSpent): boolean;
  /** The verdict's second sentence. `part` is its subject, such as "98% of that". */
  describe(hop: CulpritHop, part: string): string;
  /** Other explanations that fit the same spans. */
  doubts?(hop: CulpritHop, evidence: Evidence): Iterable<Doubt>;
  /** What to check next, most useful first. */
  advise(culprit: Culprit, analysis: RequestAnalysis): string[];
}
