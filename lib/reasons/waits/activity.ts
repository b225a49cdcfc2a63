import { compoundKey, groupBy } from '../../collections';
import type { Diagnosis, SpanNode } from '../../diagnosis/diagnosis';
import { answerOf, calleeOf, isCall, isRemote, wasCutOff } from '../../diagnosis/tree/node';
import { endUs, type Span } from '../../telemetry/span';
import { largestOf, lengthOf, overlapOf, type Interval } from '../statistics';

// Times here are on the clock of the instance that recorded them, so that its requests can be laid side by side.

export interface Call extends Interval {
  span: Span;
  request: Request;
  callee: string;
  /** The callee's own span of this call. */
  answer: Span | undefined;
  /** How long after the call began the callee started on it, and how long before the call ended it was done. */
  beforeStartUs: number;
  afterEndUs: number;
  /** A second or later try, or made for one. */
  isRetry: boolean;
}

/** All that one instance did for one request. That can go on after its span: Node ends it when the caller hangs up. */
export interface Request extends Interval {
  span: Span;
  /** The span that led to it: a call, or a gateway's log line. */
  calledBy: Span | undefined;
  /** How long after its caller's call it started. */
  queuedUs: number;
  isRetry: boolean;
  /** In order of start. */
  calls: Call[];
  /** When any of its spans started or ended, in order. At each of these moments, the process was running. */
  momentsUs: number[];
}

interface InstanceActivity {
  /** In order of start. */
  requests: Request[];
  longestUs: number;
}

/** What every traced instance was doing. */
export interface Activity {
  requests: Request[];
  /** By any of its spans. */
  requestOf(span: Span): Request | undefined;
  /** The requests that the same instance had open at some time in the interval, this one included. */
  requestsBeside(request: Request, interval: Interval): Request[];
}

export const intervalOf = (span: Span): Interval => ({ fromUs: span.startUs, toUs: endUs(span) });

/** The parts of a call that the callee's span does not cover. */
export function transitOf(call: SpanNode, answer: SpanNode): Pick<Call, 'beforeStartUs' | 'afterEndUs'> {
  // Where the two clocks agree, that is better evidence than any shift that the tree has made.
  const agree = answer.span.startUs >= call.span.startUs && endUs(answer.span) <= endUs(call.span);
  const timesOf = (node: SpanNode) => (agree ? intervalOf(node.span) : { fromUs: node.startUs, toUs: node.endUs });
  const [outer, inner] = [timesOf(call), timesOf(answer)];
  return {
    beforeStartUs: Math.max(0, inner.fromUs - outer.fromUs),
    afterEndUs: wasCutOff(call.span) ? 0 : Math.max(0, outer.toUs - inner.toUs),
  };
}

const isInnermostCall = (node: SpanNode): boolean =>
  isCall(node) &&
  !node.children.some((child) => !isRemote(child) && isCall(child) && child.span.protocol === node.span.protocol);

function addRequestsOf({ tree, retries }: Diagnosis, requestBySpan: Map<Span, Request>): Request[] {
  const retried = new Set(retries.flatMap(({ attempts }) => attempts.slice(1)));
  const requests: Request[] = [];
  // Parents come first.
  for (const node of tree.nodes) {
    const { span, parent } = node;
    if (span.attempt > 1 || (parent && retried.has(parent))) retried.add(node);
    if (span.origin === 'log') continue;

    let request = parent && !isRemote(node) ? requestBySpan.get(parent.span) : undefined;
    if (!request) {
      const queuedUs = parent && answerOf(parent) === node ? transitOf(parent, node).beforeStartUs : 0;
      const isRetry = retried.has(node);
      request = { span, ...intervalOf(span), calledBy: parent?.span, queuedUs, isRetry, calls: [], momentsUs: [] };
      requests.push(request);
    }
    requestBySpan.set(span, request);
    request.momentsUs.push(span.startUs, endUs(span));
    request.toUs = Math.max(request.toUs, endUs(span));
    if (!isInnermostCall(node)) continue;
    const answer = answerOf(node);
    const transit = answer ? transitOf(node, answer) : { beforeStartUs: 0, afterEndUs: 0 };
    const callee = calleeOf(node);
    request.calls.push({
      span,
      request,
      ...intervalOf(span),
      callee,
      answer: answer?.span,
      ...transit,
      isRetry: retried.has(node),
    });
  }
  for (const { calls, momentsUs } of requests) {
    calls.sort((a, b) => a.fromUs - b.fromUs);
    momentsUs.sort((a, b) => a - b);
  }
  return requests;
}

function firstStartingAtOrAfter(requests: Request[], timeUs: number): number {
  let [low, high] = [0, requests.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (requests[middle]!.fromUs < timeUs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function activityOf(diagnoses: readonly Diagnosis[]): Activity {
  const requestBySpan = new Map<Span, Request>();
  // A trace that holds several requests has a diagnosis for each.
  const traces = new Map(diagnoses.map((diagnosis) => [diagnosis.tree, diagnosis]));
  const requests = [...traces.values()]
    .flatMap((diagnosis) => addRequestsOf(diagnosis, requestBySpan))
    .sort((a, b) => a.fromUs - b.fromUs || (a.span.spanId < b.span.spanId ? -1 : 1));
  const instanceOf = ({ span }: Request) => compoundKey(span.service, span.instance);
  const instances = new Map<string, InstanceActivity>();
  for (const [key, own] of groupBy(requests, instanceOf)) {
    instances.set(key, { requests: own, longestUs: largestOf(own, lengthOf) });
  }

  return {
    requests,
    requestOf: (span) => requestBySpan.get(span),
    requestsBeside(request, { fromUs, toUs }) {
      const { requests: own, longestUs } = instances.get(instanceOf(request))!;
      const started = own.slice(firstStartingAtOrAfter(own, fromUs - longestUs), firstStartingAtOrAfter(own, toUs + 1));
      return started.filter((other) => other.toUs >= fromUs);
    },
  };
}

/** The other calls that the same instance had open to the same callee. */
export const callsBeside = (call: Call, activity: Activity): Call[] =>
  activity
    .requestsBeside(call.request, call)
    .flatMap(({ calls }) => calls)
    .filter((other) => other !== call && other.callee === call.callee && overlapOf(other, call) > 0);

/** The stretches in which a request had no call open and none of its spans started or ended. */
export function ownGapsOf({ span, calls, ...request }: Request): Interval[] {
  // The end of a span that its work outlived does not end a wait.
  const momentsUs = request.momentsUs.filter((us) => us !== endUs(span) || us === request.toUs);
  const gaps: Interval[] = [];
  let [next, callsOpenUntilUs] = [0, -Infinity];
  for (let i = 1; i < momentsUs.length; i++) {
    const [fromUs, toUs] = [momentsUs[i - 1]!, momentsUs[i]!];
    for (; next < calls.length && calls[next]!.fromUs <= fromUs; next++) {
      callsOpenUntilUs = Math.max(callsOpenUntilUs, calls[next]!.toUs);
    }
    if (toUs > fromUs && callsOpenUntilUs <= fromUs) gaps.push({ fromUs, toUs });
  }
  return gaps;
}

/** A span around getting a connection, not around using one. */
export const isAcquire = ({ phase, protocol, name }: Span): boolean =>
  phase === 'queue' || (protocol !== 'http' && protocol !== 'grpc' && /(?:connect|connection|acquire)$/i.test(name));

export const runsOnNode = ({ span }: Request): boolean => span.resource['telemetry.sdk.language'] === 'nodejs';

const EVENT_LOOP_SCOPE = /^@opentelemetry\/|asgi|fastapi|starlette|aiohttp|tornado|netty|vertx|webflux/i;

/** Whether one thread serves all of the instance's requests, in turns. */
export const runsOnEventLoop = (request: Request): boolean =>
  runsOnNode(request) || EVENT_LOOP_SCOPE.test(request.span.scope);

/** Go and event loops start on every request that arrives. */
export const hasWorkerLimit = (request: Request): boolean =>
  !runsOnEventLoop(request) &&
  request.span.resource['telemetry.sdk.language'] !== 'go' &&
  !request.span.scope.startsWith('go.opentelemetry.io');
