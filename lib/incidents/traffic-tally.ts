import { groupBy } from '../collections';
import type { LoggedRequest } from '../gateway/records';
import { attemptIntervals, requestInterval } from '../gateway/timeline';
import { bucketOf, coarseBucket } from '../rollups/histogram';
import { isServed } from '../rollups/served';
import type { Span } from '../telemetry/span';
import { isAddress } from '../telemetry/url';
import { minuteOf } from '../time-range';
import type { TrafficMinute } from './background';
import type { DurationsMinute, InstanceMinute, RouteCalls } from './input';

/**
 * Paths with a name in them can be without number. With this many, an address's calls so far stand for all of them.
 * To go on counting only its known routes would make it look more like any address that shares those.
 */
const MAX_ROUTES_AN_ADDRESS = 5_000;

interface Minute {
  /** Served requests by their origin, scaled up for sampling. */
  logged: number;
  traced: number;
  buckets: Map<number, number>;
  instances: Map<string, number>;
}

/** The requests that a service served (`peer` is empty), or its calls to a peer. */
interface Series {
  service: string;
  peer: string;
  minutes: Map<number, Minute>;
  /** Only for an address. */
  callsByRoute: Map<string, number> | null;
}

const increase = <Key>(counts: Map<Key, number>, key: Key) => void counts.set(key, (counts.get(key) ?? 0) + 1);

/** Counts requests and calls in memory, as the rollups do in the database. Its size follows minutes, not requests. */
export class TrafficTally {
  private readonly byService = new Map<string, Map<string, Series>>();

  addSpan(span: Span): void {
    const { service, peer, startUs } = span;
    const durationUs = span.untimed ? null : span.durationUs;
    if (isServed(span)) {
      const minute = count(this.seriesOf(service, ''), span.instance, startUs, durationUs);
      minute[span.origin === 'log' ? 'logged' : 'traced'] += span.weight;
    }
    if (span.kind === 'client' && peer)
      count(this.countCall(service, peer, span.route), span.address, startUs, durationUs);
  }

  /** As `addSpan` for the spans of a log line that went well. Making them would cost several times as much. */
  addUneventful({ record, origin }: LoggedRequest, route: string): void {
    const service = origin.gateway || record.product.name;
    const untimed = record.durationMs === null;
    const { startUs, durationUs } = requestInterval(record);
    count(this.seriesOf(service, ''), origin.instance, startUs, untimed ? null : durationUs).logged++;
    const attempt = record.attempts[0];
    if (!attempt?.peer && !attempt?.address) return;
    const call = attemptIntervals(record)[0]!;
    const series = this.countCall(service, attempt.peer || attempt.address, route);
    count(series, attempt.address, call.startUs, untimed && attempt.durationMs === null ? null : call.durationUs);
  }

  private countCall(caller: string, peer: string, route: string): Series {
    const series = this.seriesOf(caller, peer);
    if (series.callsByRoute && series.callsByRoute.size < MAX_ROUTES_AN_ADDRESS) increase(series.callsByRoute, route);
    return series;
  }

  private seriesOf(service: string, peer: string): Series {
    const byPeer = this.byService.get(service) ?? this.byService.set(service, new Map()).get(service)!;
    const known = byPeer.get(peer);
    if (known) return known;
    const series = { service, peer, minutes: new Map(), callsByRoute: isAddress(peer) ? new Map() : null };
    byPeer.set(peer, series);
    return series;
  }

  private allSeries(): Series[] {
    return [...this.byService.values()].flatMap((byPeer) => [...byPeer.values()]);
  }

  services(): string[] {
    return this.allSeries().flatMap(({ service, peer }) => (peer ? [] : service));
  }

  /** A gateway that sends both a log and spans counts once, by its log. */
  traffic(entries: readonly string[]): TrafficMinute[] {
    const served = entries.flatMap((service) => [...(this.byService.get(service)?.get('')?.minutes ?? [])]);
    return [...groupBy(served, ([timeMs]) => timeMs)]
      .map(([timeMs, some]) => ({
        timeMs,
        requests: some.reduce((sum, [, one]) => sum + (one.logged || one.traced), 0),
      }))
      .sort((a, b) => a.timeMs - b.timeMs);
  }

  routeCalls(): RouteCalls[] {
    return this.allSeries().flatMap(({ service: caller, peer, callsByRoute }) =>
      [...(callsByRoute ?? [])].map(([route, calls]) => ({ caller, peer, route, calls })),
    );
  }

  durations(): DurationsMinute[] {
    return this.allSeries().flatMap(({ service, peer, minutes }) =>
      [...minutes].map(([timeMs, { buckets }]): DurationsMinute => {
        const rising = [...buckets.keys()].sort((a, b) => a - b);
        return { timeMs, service, peer, durations: [rising, rising.map((bucket) => buckets.get(bucket)!)] };
      }),
    );
  }

  instances(): InstanceMinute[] {
    return this.allSeries().flatMap(({ service, peer, minutes }) =>
      [...minutes].flatMap(([timeMs, { instances }]) =>
        [...instances].map(([instance, requests]) => ({ timeMs, service, peer, instance, requests })),
      ),
    );
  }
}

function count({ minutes }: Series, instance: string, startUs: number, durationUs: number | null): Minute {
  const timeMs = minuteOf(startUs / 1000);
  let minute = minutes.get(timeMs);
  if (!minute) minutes.set(timeMs, (minute = { logged: 0, traced: 0, buckets: new Map(), instances: new Map() }));
  if (durationUs !== null) increase(minute.buckets, coarseBucket(bucketOf(durationUs / 1000)));
  increase(minute.instances, instance);
  return minute;
}
