import type { Group } from './reading';
import type { Rule } from './rule';

export interface AlertCulprit {
  service: string;
  caller: string;
  /** Of the requests that were examined. */
  share: number;
}

export interface Suspicion {
  culprit: AlertCulprit | null;
  /** Up to three, each with its guilty span. */
  examples: { traceId: string; spanId: string }[];
}

/** One time that a rule fired for one group. */
export interface Episode extends Suspicion {
  id: string;
  /** As it was then: the rule may since have been changed or deleted. */
  rule: Rule;
  group: Group;
  startsMs: number;
  endsMs: number | null;
  /** When it fired, and when it ended. */
  value: number;
  total: number;
  endValue?: number | null;
  /** Its rule was deleted or changed while it fired. */
  withdrawn?: boolean;
  /** The culprit has been looked for, and is as good as it will get. */
  examined: boolean;
  /** The firing message is in the outbox. A silence holds it back. */
  announced: boolean;
}

export interface Silence {
  id: string;
  /** Each narrows what is silenced; with none, everything is. */
  rule?: string;
  service?: string;
  route?: string;
  comment: string;
  author: string;
  startsMs: number;
  endsMs: number;
}

export function isSilenced(
  { rule, group }: Pick<Episode, 'rule' | 'group'>,
  silences: Silence[],
  nowMs: number,
): boolean {
  return silences.some(
    (silence) =>
      silence.startsMs <= nowMs &&
      nowMs < silence.endsMs &&
      (!silence.rule || silence.rule === rule.name) &&
      (!silence.service || [group.service, group.hop?.service].includes(silence.service)) &&
      (!silence.route || silence.route === group.route),
  );
}

/** How a rule's last evaluation went. */
export interface RuleStatus {
  name: string;
  state: 'ok' | 'pending' | 'firing' | 'error';
  /** The highest of its groups. */
  value: number | null;
  error?: string;
}
