import type { Database } from '@/db/engine/database';
import { databaseTimeUs } from '@/db/queries/diagnoser/arrivals';
import { DIAGNOSER_STATE, type DiagnoserState } from '@/db/queries/diagnoser/diagnoser-status';
import { changedMinutes, minuteChecksums, type MinuteChecksums } from '@/db/queries/status/rollup-checksums';
import { readState, writeState } from '@/db/state';
import { addMissingInstances, correctRollups, rollupCorrections } from '@/db/writes/correct-rollups';
import { allSpansKeptSinceMs } from '@/db/schema/retention';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '@/lib/time-range';

/** The time of arrival up to which the rollups are known to be right. */
const CURSOR_STATE = 'rollups-checked';
const FIRST_LOOK_BACK_MS = DAY_MS;
const RECENT_MS = 5 * MINUTE_MS;
/** How much is read at once. Both shrink if a pass fails, as when it runs past the query limits. */
const FULL_SIZE = { arrivalsMs: HOUR_MS, minutesPerQuery: 2000 };
const MAX_QUERIES_PER_PASS = 20;
const MINUTES_PER_REPAIR = 200;

const keyOf = ({ minute, day, ofRaw, ofRollups }: MinuteChecksums) => `${minute} ${day} ${ofRaw} ${ofRollups}`;

/**
 * Repairs the rollups on a server, where an insert can reach a table and fail before it reaches them, or the reverse.
 *
 * Collectors keep writing, and an insert that is under way also makes the two differ. So a minute is corrected only if
 * it differs, and neither side has changed since the previous pass. It is then checked again.
 */
export class RollupChecker {
  private readonly toCheck = new Set<number>();
  private wrongLastPass = new Set<string>();
  private lastPassUs = 0;
  /** The minutes of all arrivals up to here are in `toCheck`, or are right. */
  private listedUs: number | undefined;
  private scale = 1;

  constructor(private readonly db: Database) {}

  /** Returns how many minutes it corrected. Leave several seconds between two passes. */
  async pass(): Promise<number> {
    try {
      const corrected = await this.checkAndCorrect();
      this.scale = Math.min(1, this.scale * 2);
      return corrected;
    } catch (error) {
      this.scale = Math.max(this.scale / 8, 1 / FULL_SIZE.minutesPerQuery);
      throw error;
    }
  }

  private async checkAndCorrect(): Promise<number> {
    const nowUs = await databaseTimeUs(this.db);
    await this.listChangedMinutes(nowUs);
    const wrong = await this.wrongMinutes();
    const unchanged = wrong.filter((minute) => this.wrongLastPass.has(keyOf(minute)));
    this.wrongLastPass = new Set(wrong.map(keyOf));
    this.lastPassUs = nowUs;
    // Only then, so that a restart finds every wrong minute again.
    if (!this.toCheck.size) await writeState(this.db, CURSOR_STATE, this.listedUs);
    return unchanged.length ? this.correct(unchanged.slice(0, Math.ceil(MINUTES_PER_REPAIR * this.scale))) : 0;
  }

  private async listChangedMinutes(nowUs: number): Promise<void> {
    const { db } = this;
    const afterUs = (this.listedUs ??=
      (await readState<number>(db, CURSOR_STATE)) ?? nowUs - FIRST_LOOK_BACK_MS * 1000);
    const untilUs = Math.min(nowUs, afterUs + Math.ceil(FULL_SIZE.arrivalsMs * this.scale) * 1000);
    // While the cursor works through a backlog, a fresh fault does not have to wait for it.
    const recentUs = Math.max(untilUs, nowUs - Math.ceil(RECENT_MS * this.scale) * 1000);
    const isEmpty = !(await this.listArrivals(afterUs, untilUs));
    if (recentUs < nowUs) await this.listArrivals(recentUs, nowUs);
    // An arrival is listed again until the diagnoser is past it: its verdicts change the rollups too.
    const diagnoser = await readState<DiagnoserState>(db, DIAGNOSER_STATE);
    const settledUs = isEmpty ? nowUs - RECENT_MS * 1000 : (diagnoser?.cursorUs ?? 0);
    this.listedUs = Math.max(afterUs, Math.min(untilUs, settledUs, this.lastPassUs));
  }

  /** Says whether anything arrived in the period. */
  private async listArrivals(afterUs: number, untilUs: number): Promise<boolean> {
    const minutes = await changedMinutes(this.db, afterUs, untilUs);
    // A new span can change the verdict of an earlier span of its trace.
    for (const minute of minutes) this.toCheck.add(minute).add(Math.max(0, minute - 1));
    if (minutes.length && afterUs < this.lastPassUs)
      await addMissingInstances(this.db, afterUs, Math.min(untilUs, this.lastPassUs));
    return minutes.length > 0;
  }

  private async wrongMinutes(): Promise<MinuteChecksums[]> {
    const keptSinceMs = await allSpansKeptSinceMs(this.db);
    // Rollups with no raw rows at all may be older than a retention that was raised since, or restored from a backup.
    const canCompare = ({ day, rawRows }: MinuteChecksums) =>
      Date.parse(day) > keptSinceMs && (rawRows > 0 || Date.parse(day) > Date.now() - 2 * DAY_MS);
    const size = Math.ceil(FULL_SIZE.minutesPerQuery * this.scale);
    const minutes = [...this.toCheck].sort((a, b) => b - a).slice(0, size * MAX_QUERIES_PER_PASS);
    const wrong: MinuteChecksums[] = [];
    for (let i = 0; i < minutes.length; i += size) {
      const batch = minutes.slice(i, i + size);
      const found = (await minuteChecksums(this.db, batch)).filter(
        (sums) => sums.ofRaw !== sums.ofRollups && canCompare(sums),
      );
      for (const minute of batch) this.toCheck.delete(minute);
      for (const { minute } of found) this.toCheck.add(minute);
      wrong.push(...found);
    }
    return wrong;
  }

  private async correct(wrong: MinuteChecksums[]): Promise<number> {
    const corrections = await rollupCorrections(this.db, wrong);
    // The corrections hold only if nothing was written while they were read.
    const after = await minuteChecksums(
      this.db,
      wrong.map(({ minute }) => minute),
    );
    const quiet = after.filter((sums) => this.wrongLastPass.has(keyOf(sums)));
    const isQuiet = new Set(quiet.map(({ minute, day }) => `${minute} ${day}`));
    await correctRollups(
      this.db,
      corrections.filter(({ minute, stored }) => isQuiet.has(`${minute} ${stored}`)),
    );
    return quiet.length;
  }
}
