import { groupBy, totalsBy } from '../../collections';
import { countOf, formatDuration, formatShare } from '../../format';
import { spanChart } from '../incident/charts';
import { hasSurged } from '../incident/load';
import { startsIn, type Situation } from '../incident/situation';
import { ENOUGH_EXPECTED } from '../incident/slow-calls';
import type { Evidence } from '../reason';
import { lengthOf, meanOf, shareOf } from '../statistics';
import type { Request } from '../waits/activity';
import { evidenceList, formatTimes, linkToSpan } from '../wording';
import { notChecked, ruledOut, type FoundForIncident, type NotFound, type ReasonDefinition } from './definition';

/** A version is new if it first served a request this long after another had. */
const NEW_AFTER_US = 20e6;
/** A group is healthy if it has at most this share of the slow requests that the new version's rate would give it. */
const HEALTHY_SHARE = 0.2;
/** A fault takes a little while to show as a timeout. */
const BUILD_UP_MS = 30_000;
/** A version that served for this long before the timeouts, with no slow request, ran well. */
const LONG_BEFORE_MS = 90_000;
/** A version makes more calls than the old one if it makes this many times as many. */
const MORE_CALLS = 2;

interface Rollout {
  service: string;
  version: string;
  previous: string;
  /** On the routes that were slow. */
  fresh: Request[];
  old: Request[];
  firstUs: number;
}

const totalUs = (request: Request): number => request.queuedUs + lengthOf(request);

/** The newest version that served requests by the end of the incident. */
function rolloutOf(situation: Situation, service: string): Rollout | null {
  const { all, during } = situation.requestsOf(service);
  const versioned = all.filter((request) => request.span.version && request.fromUs < situation.during.toMs * 1000);
  const versions = [...groupBy(versioned, ({ span }) => span.version)];
  const isSlow = (request: Request) => totalUs(request) >= situation.slowUs;
  const countSlow = (requests: Request[]) => requests.filter(isSlow).length;
  const fresh = versions.filter(([, [first]]) => first!.fromUs - versioned[0]!.fromUs >= NEW_AFTER_US);
  // A rollback is a new version too, so the one with the most slow requests is examined.
  const [version, requests] = fresh.sort(([, a], [, b]) => countSlow(b) - countSlow(a))[0] ?? [];
  if (!version || !requests) return null;
  const routes = new Set(during.filter(isSlow).map(({ span }) => span.route));
  const isOnRoutes = ({ span }: Request) => routes.has(span.route);
  const old = versioned.filter(({ span }) => span.version !== version).filter(isOnRoutes);
  return {
    service,
    version,
    previous: versions[0]![0],
    fresh: requests.filter(isOnRoutes),
    old,
    firstUs: requests[0]!.fromUs,
  };
}

/** What the new version asks of the culprit that the old one did not. Retries follow any fault, so they do not count. */
function newCalls({ service: culprit, slowUs }: Situation, { fresh, old, service }: Rollout): Evidence | null {
  const callsOf = ({ calls }: Request) =>
    calls.filter(({ callee, isRetry }) => !isRetry && (service === culprit || callee === culprit));
  const routes = new Set(old.map(({ span }) => span.route));
  const alike = fresh.filter(({ span }) => routes.has(span.route));
  if (old.length < ENOUGH_EXPECTED || !alike.length) return null;
  const callsEach = (requests: Request[]) => meanOf(requests, (request) => callsOf(request).length);
  const [oldCalls, freshCalls] = [callsEach(old), callsEach(alike)];
  if (oldCalls > 0 && freshCalls >= MORE_CALLS * oldCalls)
    return { message: `It makes ${formatTimes(freshCalls / oldCalls)} as many calls for each request.` };
  const known = new Set(old.flatMap(callsOf).map(({ span }) => span.operation));
  const [main] = totalsBy(
    alike.flatMap(callsOf).filter((call) => lengthOf(call) >= slowUs),
    ({ span }) => span.operation,
    lengthOf,
  );
  return main && !known.has(main.key)
    ? { message: `It calls ${main.key}, which the old version did not.`, url: linkToSpan(main.items[0].span) }
    : null;
}

function examineRollout(situation: Situation, rollout: Rollout): FoundForIncident | NotFound {
  const { service, version, previous, fresh, old, firstUs } = rollout;
  const { during, slowUs } = situation;
  const name = `Version ${version} of ${service}`;
  const isSlow = (request: Request) => totalUs(request) >= slowUs;
  const inIncident = (requests: Request[]) => requests.filter((request) => startsIn(request, during));
  const slowShare = shareOf(inIncident(fresh), isSlow);
  /** Undefined if they are too few to tell. */
  function areHealthy(requests: Request[], againstShare = slowShare): boolean | undefined {
    const [expected, seen] = [requests.length * againstShare, requests.filter(isSlow).length];
    if (seen > Math.max(1, HEALTHY_SHARE * expected)) return false;
    return expected >= ENOUGH_EXPECTED && seen <= HEALTHY_SHARE * expected ? true : undefined;
  }

  if (!slowShare) return ruledOut(`${name} was rolled out, but its requests were not the slow ones.`);
  const isOldHealthy = areHealthy(inIncident(old));
  const calls = newCalls(situation, rollout);
  const earlier = fresh.filter((request) => request.fromUs / 1000 < during.fromMs - BUILD_UP_MS);
  const instances = [...groupBy(inIncident(fresh), ({ span }) => span.instance).values()];
  if (isOldHealthy === false && !calls) return ruledOut(`${name} was rolled out, but the old version was slow too.`);
  if (firstUs / 1000 > during.fromMs + 2 * BUILD_UP_MS && !isOldHealthy)
    return ruledOut(`${name} came after the timeouts began.`);
  const [worst = [], ...siblings] = instances.sort((a, b) => b.filter(isSlow).length - a.filter(isSlow).length);
  const slowInstances = instances.filter((own) => own.some(isSlow)).length;
  const isOnOne =
    areHealthy(siblings.flat(), shareOf(worst, isSlow)) ||
    (situation.isOnSomeInstances && slowInstances < instances.length / 2);
  if (isOnOne) return ruledOut(`${name} was rolled out, but its other instances were healthy.`);
  const ranWell = areHealthy(earlier) || (firstUs / 1000 < during.fromMs - LONG_BEFORE_MS && !earlier.some(isSlow));
  if (ranWell && !isOldHealthy && !calls) {
    return ruledOut(`${name} had run for ${formatDuration(during.fromMs - firstUs / 1000)} without trouble.`);
  }
  const isOnlyNearby = !isOldHealthy && !calls;
  if (isOnlyNearby && service !== situation.service)
    return ruledOut(`${name} makes the same calls to ${situation.service} as the old one.`);

  const example = inIncident(fresh).find(isSlow)!;
  // One slow instance may have a fault of its own, and a version that ran well at first may have been hit by one.
  const isFromTheStart = !areHealthy(earlier);
  const isProved = isOldHealthy && isFromTheStart && (Boolean(calls) || slowInstances > 1);
  return {
    confidence: isProved ? 'high' : 'medium',
    mayBeEffect:
      (isOnlyNearby && (Boolean(situation.dependency) || hasSurged(situation.load))) || (!isFromTheStart && !calls),
    summary: `${name} is slow${isOldHealthy ? `, and version ${previous} is not` : `. It replaced version ${previous} as the timeouts began`}.`,
    evidence: evidenceList(
      {
        message: `${formatShare(slowShare)} of its ${countOf(inIncident(fresh).length, 'traced request')} were slow.`,
        url: linkToSpan(example.span),
      },
      isOldHealthy && {
        message: `At the same time, ${formatShare(shareOf(inIncident(old), isSlow))} of the old version's ${countOf(inIncident(old).length, 'request')} were.`,
      },
      calls,
    ),
    nextSteps: [
      `Roll ${service} back to version ${previous}.`,
      `Then read what changed for ${example.span.route} between ${previous} and ${version}.`,
    ],
    chart: spanChart(
      `Mean duration of requests to ${service}`,
      'ms',
      [
        [`Version ${version}`, fresh],
        [`Version ${previous}`, old],
      ],
      (request) => totalUs(request) / 1000,
    ),
  };
}

export const deploy: ReasonDefinition = {
  kind: 'deploy',

  forIncident(situation) {
    const { service } = situation;
    const callers = situation.callsTo(service).during.map(({ span }) => span.service);
    const services = [...new Set([service, ...callers])].filter((name) => situation.requestsOf(name).all.length);
    if (!services.length) return null;
    const results = services
      .flatMap((name) => rolloutOf(situation, name) ?? [])
      .map((rollout) => examineRollout(situation, rollout));
    if (results.length) return results.find((result) => 'summary' in result) ?? results[0]!;
    if (!services.some((name) => situation.requestsOf(name).before.length)) {
      return notChecked('There are no spans from before the timeouts to compare with.');
    }
    const hasVersions = services.some((name) => situation.requestsOf(name).before.some(({ span }) => span.version));
    return hasVersions
      ? ruledOut(
          `No new version of ${new Intl.ListFormat('en', { type: 'disjunction' }).format(services.toSorted())} started in the 10 minutes before.`,
        )
      : notChecked(`No earlier span of ${services[0]} has a version. Set service.version in its resource.`);
  },
};
