import { LRUCache } from 'lru-cache';
import type { LoggedRequest } from '@/lib/gateway/records';

const MAX_CALLS = 100_000;

/** Under two names, the lines are two services' requests, and both count. */
const keyOf = ({ record, origin }: LoggedRequest): string => `${origin.gateway} ${record.context?.requestId}`;

/** In a mesh, the caller's sidecar and the callee's both log each call. Under one name, that would count twice. */
export class SidecarPairs {
  private readonly calls: LRUCache<string, true>;

  constructor(remembered = MAX_CALLS) {
    this.calls = new LRUCache({ maxSize: remembered, sizeCalculation: () => 1 });
  }

  see(logged: LoggedRequest): void {
    if (logged.record.sidecar === 'outbound' && logged.record.context?.requestId) this.calls.set(keyOf(logged), true);
  }

  /** Whether this is the callee's line for a call whose caller's line has been read. */
  isCountedAlready(logged: LoggedRequest): boolean {
    return logged.record.sidecar === 'inbound' && this.calls.has(keyOf(logged));
  }
}
