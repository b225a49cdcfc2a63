import type { Span } from './span';
import type { Telemetry } from './telemetry';
import { isAddress } from './url';

const OVERFLOW_NAME = '(other)';

export interface NameLimits {
  services: number;
  routesPerService: number;
  peersPerService: number;
}

const FORGET_AFTER_MS = 3_600_000;
/** A pod's address that has been silent for this long gives up its place to a new one. */
const ADDRESS_GONE_MS = 60_000;
const SWEEP_EVERY_MS = 60_000;
const MAX_NAME_LENGTH = 300;
/** Over all services, so that the limits per service cannot multiply into all of the memory. */
const MAX_NAMES = 500_000;

type LastSeen = Map<string, number>;

/**
 * Keeps the names that rollups group by from growing without end. A name that has been silent for an hour gives
 * up its place. Paths that answered 404 have places of their own, so a scanner cannot crowd out real routes.
 * So have addresses, which change with every deploy.
 */
export class NameCap {
  private readonly groups = new Map<string, Map<string, LastSeen>>();
  private count = 0;
  private sweptAtMs = 0;
  private nowMs = 0;

  constructor(private readonly limits: NameLimits) {}

  /** Renames in place, and tells `warn` which limit was passed. */
  apply({ spans, logs, events }: Telemetry, nowMs: number, warn: (message: string) => void): void {
    this.nowMs = nowMs;
    if (nowMs - this.sweptAtMs >= SWEEP_EVERY_MS) this.sweep();
    const { services, routesPerService, peersPerService } = this.limits;
    const admit = (kind: string, owner: string, name: string, limit: number) => {
      const short = name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH)}…` : name;
      if (this.hasPlace(kind, owner, short, limit)) return short;
      warn(`More than ${limit} distinct ${kind}${owner && ` of ${owner}`}: further ones count as ${OVERFLOW_NAME}`);
      return OVERFLOW_NAME;
    };

    for (const items of [spans, logs, events]) {
      for (const item of items) item.service = admit('services', '', item.service, services);
    }
    for (const span of spans) {
      if (span.peer) span.peer = admit(this.kindOfPeer(span), span.service, span.peer, peersPerService);
      const serves = span.kind === 'server' || span.kind === 'consumer';
      if (!serves && !span.peer) continue;
      const route =
        span.httpStatus === 404 &&
        !this.groups
          .get(serves ? 'routes' : 'calls')
          ?.get(span.service)
          ?.has(span.route)
          ? admit('paths not found', span.service, span.route, Math.ceil(routesPerService / 10))
          : admit(serves ? 'routes' : 'calls', span.service, span.route, routesPerService);
      if (route !== span.route) {
        span.route = route;
        span.operation = span.method ? `${span.method} ${route}` : route;
      }
    }
  }

  private kindOfPeer({ service, peer }: Span): 'peers' | 'addresses' {
    // Asking the maps first spares the pattern for nearly every span.
    if (this.groups.get('peers')?.get(service)?.has(peer)) return 'peers';
    return this.groups.get('addresses')?.get(service)?.has(peer) || isAddress(peer) ? 'addresses' : 'peers';
  }

  private hasPlace(kind: string, owner: string, name: string, limit: number): boolean {
    let owners = this.groups.get(kind);
    if (!owners) this.groups.set(kind, (owners = new Map()));
    let names = owners.get(owner);
    if (!names) owners.set(owner, (names = new Map()));
    const lastSeenMs = names.get(name);
    if (lastSeenMs === undefined) {
      if (names.size >= limit || this.count >= MAX_NAMES) return false;
      this.count++;
    }
    if (lastSeenMs !== this.nowMs) names.set(name, this.nowMs);
    return true;
  }

  private sweep(): void {
    this.sweptAtMs = this.nowMs;
    for (const [kind, owners] of this.groups) {
      const keptForMs = kind === 'addresses' ? ADDRESS_GONE_MS : FORGET_AFTER_MS;
      for (const [owner, names] of owners) {
        for (const [name, lastSeenMs] of names) {
          if (this.nowMs - lastSeenMs > keptForMs && names.delete(name)) this.count--;
        }
        if (names.size === 0) owners.delete(owner);
      }
    }
  }
}
