import type { Database } from '@/db/engine/database';
import { addLogOffsets } from '@/db/writes/log-offsets';
import { logOffsets, type Offsets } from '@/db/queries/sources/log-offsets';
import { isErrorLogOnly } from '@/lib/gateway/matching/reconcile';
import type { Span } from '@/lib/telemetry/span';
import { hasErrorLines, offsetOf } from './search-windows';

/** Another collector may have added one. */
export const CLOCKS_FRESH_MS = 5000;

const union = (a: number[], b: number[] = []): number[] => [...new Set([...a, ...b])];
const merged = (a: Offsets, b: Offsets): Offsets => ({
  access: union(a.access, b.access),
  error: union(a.error, b.error),
});
const offsetCount = ({ access, error }: Offsets): number => access.length + error.length;

/**
 * The offsets from UTC of all stored access lines and error lines. An error log names no zone, so its lines may be
 * stored hours away from their access lines. The offsets say where else to look, and whether to look at all.
 */
export class LogClocks {
  private stored: Offsets = { access: [], error: [] };
  private readAtMs = -Infinity;

  constructor(private readonly db: Database) {}

  /** Adds the offsets of these server spans, and gives the offsets as they were before. */
  async add(servers: Span[]): Promise<Offsets> {
    const seen = {
      access: union(servers.filter((span) => !isErrorLogOnly(span)).map(offsetOf)),
      error: union(servers.filter(hasErrorLines).flatMap(({ events }) => events.map(offsetOf))),
    };
    const isShared = this.db.engine === 'server' || this.readAtMs < 0;
    if (isShared && Date.now() - this.readAtMs > CLOCKS_FRESH_MS) {
      const stored = await logOffsets(this.db);
      this.stored = merged(stored, this.stored);
      this.readAtMs = Date.now();
    }
    const before = this.stored;
    if (offsetCount(merged(before, seen)) > offsetCount(before)) {
      await addLogOffsets(this.db, seen);
      this.stored = merged(this.stored, seen);
    }
    return before;
  }
}
