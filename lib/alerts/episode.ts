import type { Reason } from '@/lib/reasons/reason';
import type { AlertGroup } from './group';
import type { Rule } from './rule';

export interface AlertCulprit {
  service: string;
  /** The caller that it hurt most. */
  caller: string;
  /** The share of the examined requests in which the service was at fault, over all its callers. */
  share: number;
}

export interface CulpritAndExamples {
  culprit: AlertCulprit | null;
  /** It also hurt callers other than `culprit.caller`, so the share is not that one hop's. */
  hurtOtherCallers?: boolean;
  /** Up to three traces, each with the span at fault. */
  examples: { traceId: string; spanId: string }[];
}

/** One alert from start to end: one time that a rule fired for one group. It is stored as JSON, so its keys stay. */
export interface AlertEpisode extends CulpritAndExamples {
  id: string;
  /** As it was then: the rule may since have been changed or deleted. */
  rule: Rule;
  group: AlertGroup;
  /** Why the culprit was slow, if it caused an incident whose reason is known. */
  reason?: Reason;
  startsMs: number;
  endsMs: number | null;
  /** The value when it fired. `endValue` is the value when it ended. */
  value: number;
  total: number;
  endValue?: number | null;
  /** Its rule was deleted or changed while it fired. */
  withdrawn?: boolean;
  /** The search for the culprit is over. */
  examined: boolean;
  /** The firing message is in the outbox. A silence holds it back. */
  announced: boolean;
}

/** How a rule's last evaluation went. */
export interface RuleStatus {
  name: string;
  state: 'ok' | 'pending' | 'firing' | 'error';
  /** The highest value among its groups. */
  value: number | null;
  error?: string;
}
