import { groupBy, maxBy } from '@/lib/collections';
import { countOf } from '@/lib/format';
import { reportsUsedUpRetries } from '@/lib/telemetry/error-text';
import { callWithin } from '../../culprit/retries';
import { reportsTimeout } from '../../culprit/timers';
import type { RetryGroup } from '../../diagnosis';
import { calleeOf, isCall, neverSent } from '../../tree/node';
import { retriedWorkOf } from '../names';
import type { FindingDefinition, FindingInput, Occurrence } from './finding';

export const NOT_IDEMPOTENT = new Set(['POST', 'PATCH']);

const MAX_NAMED_ADDRESSES = 3;

const attemptsOf = (groups: RetryGroup[]) => groups.flatMap((group) => group.attempts);

const groupByHop = (retries: RetryGroup[]): RetryGroup[][] =>
  retries.length ? [...groupBy(retries, ({ caller, callee }) => `${caller}\n${callee}`).values()] : [];

function retryMessage(groups: RetryGroup[]): string {
  const { caller, callee, attempts, rescued } = groups[0]!;
  const target = callee || 'its upstream';
  if (groups.length === 1) {
    const addresses = [...new Set(attempts.map((attempt) => callWithin(attempt)!.span.address))];
    const failedOver = addresses.length > 1 && addresses.every(Boolean);
    const places = `${addresses.slice(0, MAX_NAMED_ADDRESSES).join(', then ')}${addresses.length > MAX_NAMED_ADDRESSES ? ', then others' : ''}`;
    const what = failedOver
      ? `made ${attempts.length} tries${addresses.includes(callee) ? '' : ` at ${target}`} (${places})`
      : `tried ${target} ${attempts.length} times`;
    return `${caller} ${what}; ${rescued ? 'the last try succeeded' : 'no try succeeded'}.`;
  }
  const saved = groups.filter((group) => group.rescued).length;
  return `${caller} retried ${countOf(groups.length, 'call')} to ${target}, with ${attemptsOf(groups).length} tries in total; ${saved || 'none'} of the calls succeeded in the end.`;
}

/** Retries that have no span for each try: only a library's events or a gateway's count report them. */
function* retriesWithoutSpans({ nodes, retries, evidence }: FindingInput): Iterable<Occurrence> {
  const reported = new Set(retries.map((group) => group.caller));
  for (const node of nodes) {
    const { service, attempts, failure, failureDetail } = node.span;
    if (failure === 'error' && isCall(node) && !reported.has(service) && reportsUsedUpRetries(failureDetail)) {
      reported.add(service);
      yield {
        nodes: [node],
        message: `${service} tried ${calleeOf(node)} several times inside one span; no try succeeded.`,
      };
    }
    const events = evidence.eventsAt.get(node)?.filter((event) => event.kind === 'retry') ?? [];
    if (reported.has(service) || (attempts <= 1 && !events.length)) continue;
    if (node.children.some((child) => child.span.fallback)) continue;
    reported.add(service);
    const target = (events[0] && retriedWorkOf(events[0])) || 'its upstream';
    yield { nodes: [node], message: `${service} tried ${target} ${Math.max(attempts, events.length + 1)} times.` };
  }
}

export const retry: FindingDefinition = {
  label: 'Retry',
  *find(input) {
    for (const groups of groupByHop(input.retries)) yield { nodes: attemptsOf(groups), message: retryMessage(groups) };
    yield* retriesWithoutSpans(input);
  },
};

const isInsideAnotherRetry = ({ amplification, attempts }: RetryGroup): boolean => amplification > attempts.length;

export const retryAmplification: FindingDefinition = {
  label: 'Nested retries',
  advice: 'Retry in one layer only, or give the layers a shared retry budget.',
  *find({ retries }) {
    const nested = groupByHop(retries).filter((groups) => groups.some(isInsideAnotherRetry));
    const deepest = maxBy(nested, (groups) => attemptsOf(groups).length);
    if (!deepest) return;
    const { caller, callee, amplification, attempts } = maxBy(deepest, (group) => group.amplification)!;
    const product = `${Math.round(amplification / attempts.length)} × ${attempts.length}`;
    const message = `${caller} retries inside its callers' retries (${product}), so one request became ${attemptsOf(deepest).length} calls to ${callee}.`;
    yield { nodes: attemptsOf(deepest), message };
  },
};

/** The callee may have acted on a request that timed out after it was sent. */
function repeatsAWrite({ attempts }: RetryGroup): boolean {
  return attempts.slice(0, -1).some((attempt) => {
    const call = callWithin(attempt)!;
    return NOT_IDEMPOTENT.has(call.span.method) && reportsTimeout(call) && !neverSent(call.span);
  });
}

export const unsafeRetry: FindingDefinition = {
  label: 'Unsafe retry',
  advice: 'Check whether the repeated request took effect twice. Retry it only with an idempotency key.',
  *find({ retries }) {
    for (const groups of groupByHop(retries.filter(repeatsAWrite))) {
      const { caller, callee, attempts } = groups[0]!;
      const { operation } = callWithin(attempts[0]!)!.span;
      const message = `${caller} repeated ${operation} after a timeout. ${callee} may have carried it out more than once.`;
      yield { nodes: attemptsOf(groups), message };
    }
  },
};
