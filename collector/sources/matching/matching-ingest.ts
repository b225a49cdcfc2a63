import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from '@/db/engine/database';
import type { Offsets } from '@/db/queries/sources/log-offsets';
import { isErrorLogOnly } from '@/lib/gateway/matching/reconcile';
import { isLoggedRequest, separateLogs, type LineOwners } from '@/lib/gateway/matching/separate-logs';
import { LOG_ID } from '@/lib/gateway/to-spans';
import { redactText } from '@/lib/telemetry/redact-text';
import type { Span } from '@/lib/telemetry/span';
import { telemetryOf, type Telemetry } from '@/lib/telemetry/telemetry';
import type { Ingest, IngestOptions } from '../../ingest';
import type { WriteResult } from '../../pipeline/pipeline';
import type { SourceIngest, SourceWriteResult } from '../sources';
import { storedOwners } from './line-owners';
import { CLOCKS_FRESH_MS, LogClocks } from './log-clocks';
import { matchStored, type Matched } from './match-stored';
import { hasErrorLines, pathsToSearch } from './search-windows';
import { Turns, type PathWork } from './turns';

interface Submission {
  batch: Telemetry;
  options?: IngestOptions;
  /** Its lines may be stored already. Those of syslog and OTLP have ids that no other line can have. */
  needsOwners?: boolean;
}

/** `written`: the batch's spans, with the ids that they were stored under. */
type Outcome = SourceWriteResult & { written: Span[] };

interface Waiting extends Submission, PathWork {
  duplicateLines: number;
  settle(outcome: Promise<Outcome>): void;
}

const isFromLog = ({ origin }: Span): boolean => origin === 'log';

/** `flatMap` takes many times as long. */
const spansIn = (group: Submission[], isWanted: (span: Span) => boolean): Span[] =>
  ([] as Span[]).concat(...group.map(({ batch }) => batch.spans.filter(isWanted)));

const NO_PARAMETERS = new Set<string>();
const REMATCH_AFTER_MS = 2 * CLOCKS_FRESH_MS;
const MAX_PENDING_REMATCHES = 50_000;

/**
 * An `Ingest` for gateway logs: error lines and access lines that arrive apart end as one request.
 * Batches take turns to search the stored requests, and those that arrive during a turn share the next.
 * A batch on other paths does not wait for a running turn.
 */
export class MatchingIngest {
  private readonly db: Database;
  private readonly clocks: LogClocks;
  private readonly turns = new Turns<Waiting>((group) => this.takeTurn(group));
  /** Writes of access lines alone. They cannot affect each other, so the next turn need not wait for them. */
  private plainWrites: Promise<unknown> = Promise.resolve();
  private readonly ownersBeingWritten = new Set<LineOwners>();
  private readonly rematchTimers = new Set<NodeJS.Timeout>();
  private pendingRematches = 0;

  constructor(
    db: Database,
    private readonly write: Ingest,
  ) {
    // A sender waits for these queries, so they must not queue behind the pages'.
    this.db = { ...db, query: (query) => db.queryForWrite(query) };
    this.clocks = new LogClocks(this.db);
  }

  readonly ingest: SourceIngest = async (batch, options) => {
    // Lines are matched by path, and a stored path has lost its secrets, such as `;jsessionid=`.
    let [path, safePath] = ['', ''];
    for (const span of batch.spans) {
      if (!isFromLog(span)) continue;
      // A request's attempts have its path too.
      if (span.path !== path) safePath = redactText((path = span.path), NO_PARAMETERS);
      span.path = safePath;
    }
    const hasLogIds = batch.spans.some(({ attributes }) => LOG_ID in attributes);
    const waiting = { batch, options, needsOwners: hasLogIds || options?.imported === true };
    const { written, ...result } = await this.enqueue(waiting);
    if (this.db.engine !== 'server') return result;
    // Another collector may have stored an identical line of its own log since the search. A second search shows it.
    if (hasLogIds && result.duplicates > 0 && !result.duplicateLines) await this.enqueue(waiting);
    this.rematchLater(written);
    return result;
  };

  /** Call it before the database is closed. */
  stop(): void {
    this.rematchTimers.forEach(clearTimeout);
  }

  private async enqueue(submission: Submission): Promise<Outcome> {
    const { batch, options } = submission;
    if (!batch.spans.some(isFromLog)) return { ...(await this.write(batch, options)), duplicateLines: 0, written: [] };
    const paths = pathsToSearch(batch.spans.filter(isLoggedRequest));
    return new Promise((settle) =>
      this.turns.add({ ...submission, paths: paths ? new Set(paths) : null, duplicateLines: 0, settle }),
    );
  }

  /** Another collector may have been writing the access line at the same moment, unseen. */
  private rematchLater(written: Span[]): void {
    const ids = new Set(written.filter(isErrorLogOnly).map(({ spanId }) => spanId));
    if (ids.size === 0 || this.pendingRematches >= MAX_PENDING_REMATCHES) return;
    const spans = written.filter(({ spanId, parentSpanId }) => ids.has(spanId) || ids.has(parentSpanId));
    this.pendingRematches += ids.size;
    const timer = setTimeout(async () => {
      this.rematchTimers.delete(timer);
      // The lines are on disk whatever comes of this.
      await this.enqueue({ batch: telemetryOf({ spans }) }).catch(() => {});
      this.pendingRematches -= ids.size;
    }, REMATCH_AFTER_MS).unref();
    this.rematchTimers.add(timer);
  }

  /** Keeps identical lines of different logs apart, in the group's batches. Returns the ids that the group takes. */
  private async separate(group: Waiting[], known: Offsets): Promise<LineOwners> {
    const searched = group.filter(({ needsOwners }) => needsOwners);
    // Copied before the search, which may miss a write that ends while it runs.
    const beingWritten = [...this.ownersBeingWritten];
    const servers = spansIn(searched, isLoggedRequest);
    const owners = await storedOwners(this.db, servers, known);
    for (const others of beingWritten) {
      for (const { spanId } of servers) if (others.has(spanId)) owners.set(spanId, others.get(spanId)!);
    }
    for (const waiting of searched) {
      const { telemetry: batch, duplicateLines } = separateLogs(waiting.batch, owners);
      Object.assign(waiting, { batch, duplicateLines });
    }
    return owners;
  }

  private async takeTurn(group: Waiting[]): Promise<void> {
    let owners: LineOwners = new Map();
    const matching = (async () => {
      const servers = spansIn(group, isLoggedRequest);
      if (servers.some(hasErrorLines)) await this.plainWrites;
      const known = await this.clocks.add(servers);
      this.ownersBeingWritten.add((owners = await this.separate(group, known)));
      return matchStored(this.db, known, spansIn(group, isFromLog));
    })();
    const replacing = matching.then(async (matched) => {
      if (!matched || matched.rebuilt.length + matched.removed.length === 0) return;
      // Matching and encoding can each take a while in an outage, so other senders get a turn between them.
      await nextTurn();
      await this.write(telemetryOf({ spans: matched.rebuilt }), { replaces: matched.removed });
    });
    const writes = group.map(async (waiting) => {
      const [result] = await Promise.all([matching.then((matched) => this.writeRest(waiting, matched)), replacing]);
      return { ...result, duplicateLines: waiting.duplicateLines, written: waiting.batch.spans };
    });
    group.forEach(({ settle }, i) => settle(writes[i]!));

    const written = Promise.allSettled([...writes, replacing]).then(() => this.ownersBeingWritten.delete(owners));
    if (await matching.catch(() => null)) await written;
    else this.plainWrites = Promise.all([this.plainWrites, written]).then(() => {});
  }

  private async writeRest({ batch, options }: Waiting, matched: Matched | null): Promise<WriteResult> {
    if (!matched) return this.write(batch, options);
    const spans = batch.spans.filter((span) => !matched.leftOut.has(span));
    const result = await this.write({ ...batch, spans }, options);
    const counter = matched.rebuilt.length > 0 ? 'stored' : 'duplicates';
    return { ...result, [counter]: result[counter] + batch.spans.length - spans.length };
  }
}
