import type { Diagnosis } from '../diagnosis/diagnosis';
import type { ExplainedVerdict } from './explain-request';
import type { Reason } from './reason';
import { lengthOf, overlapOf } from './statistics';
import type { Request } from './waits/activity';
import type { ExaminedWait, Surroundings } from './waits/examine';
import { holdOfRequest } from './waits/holders';

/** One request on the instance. Times are milliseconds from the start of the wait. */
export interface TimelineRow {
  traceId: string;
  spanId: string;
  route: string;
  /** What it spent most of its time on, if that was one call. */
  operation: string;
  fromMs: number;
  toMs: number;
  /** `holder`: it had what this request was waiting for. */
  role: 'own' | 'holder' | 'other';
}

/** What one instance was doing while a request waited. */
export interface InstanceTimeline {
  service: string;
  instance: string;
  waitMs: number;
  /** The waiting request first, then the others in order of start. */
  rows: TimelineRow[];
  /** Shorter requests that are left out. */
  more: number;
}

const MOST_ROWS = 12;

/** Tells which requests had what this one was waiting for. */
function holderTest({ connections, workers }: ExaminedWait, reason: Reason | null): (request: Request) => boolean {
  const holders = reason?.kind === 'pool-exhausted' ? connections : reason?.kind === 'workers-busy' ? workers : null;
  if (holders) return (request) => holders.holds.some((hold) => hold.request === request);
  // Any other reason that names a route links to the request that blocked this one.
  const link = reason?.route ? reason.evidence[0]?.url : undefined;
  return ({ span }) => link?.includes(span.traceId) ?? false;
}

/** For the instance at fault, or else the one that waited for the culprit. Null if it did nothing else that is traced. */
export function instanceTimeline(
  diagnosis: Diagnosis,
  { culprit, reason }: ExplainedVerdict,
  { examine, activity }: Surroundings,
): InstanceTimeline | null {
  const wait = examine(diagnosis);
  const place = wait?.places.find(({ request }) => request.span.service === culprit?.service) ?? wait?.places[0];
  if (!wait || !place) return null;
  const others = activity.requestsBeside(place.request, place).filter((request) => request !== place.request);
  if (!others.length) return null;

  const isHolder = holderTest(wait, reason);
  const shown = others
    .toSorted((a, b) => Number(isHolder(b)) - Number(isHolder(a)) || overlapOf(b, place) - overlapOf(a, place))
    .slice(0, MOST_ROWS)
    .sort((a, b) => a.fromUs - b.fromUs);
  const rowOf = (request: Request, role: TimelineRow['role']): TimelineRow => ({
    traceId: request.span.traceId,
    spanId: request.span.spanId,
    route: request.span.route,
    operation: holdOfRequest(request).call?.span.operation ?? '',
    fromMs: (request.fromUs - place.fromUs) / 1000,
    toMs: (request.toUs - place.fromUs) / 1000,
    role,
  });
  const { service, instance } = place.request.span;
  return {
    service,
    instance,
    waitMs: lengthOf(place) / 1000,
    rows: [
      rowOf(place.request, 'own'),
      ...shown.map((request) => rowOf(request, isHolder(request) ? 'holder' : 'other')),
    ],
    more: others.length - shown.length,
  };
}
