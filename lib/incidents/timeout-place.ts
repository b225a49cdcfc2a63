import { maxBy } from '../collections';
import type { SpanNode } from '../diagnosis/diagnosis';
import { isServed } from '../rollups/served';
import type { TimeoutPlace } from './input';

export const NO_PLACE: TimeoutPlace = { address: '', instance: '', callerInstance: '' };

/** Where a request timed out. `atFault` is the span that its verdict points to, and `culprit` the service that it names. */
export function timeoutPlaceOf(request: SpanNode, atFault: SpanNode | undefined, culprit = ''): TimeoutPlace {
  const attempts = request.children.filter(({ span }) => span.origin === 'log' && span.kind === 'client');
  const address = maxBy(attempts, ({ span }) => span.durationUs)?.span.address ?? '';
  if (!atFault) return { ...NO_PLACE, address };
  const { span, children } = atFault;
  if (span.service === culprit) return { ...NO_PLACE, address, instance: span.instance };
  const answer = children.find((child) => isServed(child.span));
  return { address, instance: answer?.span.instance ?? span.address, callerInstance: span.instance };
}
