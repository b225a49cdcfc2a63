import type { Cause } from '../../diagnosis/verdict';
import type { Situation } from '../incident/situation';
import type { Check, Reason, ReasonChart, ReasonKind } from '../reason';
import type { Request } from '../waits/activity';
import type { ExaminedWait, Surroundings } from '../waits/examine';

export interface Found extends Pick<Reason, 'confidence' | 'summary' | 'evidence' | 'nextSteps'> {
  route?: string;
  operation?: string;
}

export interface FoundForRequest extends Found {
  /** Where the wait really was, if the reason shows that. */
  at?: { request: Request; cause: Cause };
}

export interface FoundForIncident extends Found {
  chart: ReasonChart | null;
  /** It happened, but something else may explain it better. It is the reason only if nothing else is found. */
  mayBeEffect?: boolean;
}

export type NotFound = Omit<Check, 'kind'>;

/** One kind of reason: its evidence, thresholds and wording. */
export interface ReasonDefinition {
  kind: ReasonKind;
  /** It holds only where nothing else explains the waits, so it is not mentioned beside another reason. */
  isByElimination?: boolean;
  /** From the requests and metrics beside one request. */
  forRequest?(wait: ExaminedWait, surroundings: Surroundings): FoundForRequest | null;
  /** From what changed when the timeouts began. Null if it has no bearing on this incident. */
  forIncident(situation: Situation): FoundForIncident | NotFound | null;
}

/** For a process that could not run: a request that had not started was queued, and any other was in its own time. */
export const heldUpIn = (request: Request, { kind }: ExaminedWait): FoundForRequest['at'] => ({
  request,
  cause: kind === 'before-start' ? 'queue' : 'self-time',
});

export const ruledOut = (message: string): NotFound => ({ result: 'ruled-out', message });
export const notChecked = (message: string): NotFound => ({ result: 'not-checked', message });
