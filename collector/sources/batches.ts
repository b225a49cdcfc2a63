import { setTimeout as sleep } from 'node:timers/promises';
import { isStorageError } from '@/db/engine/errors';
import { textOf } from '@/lib/telemetry/attributes';
import type { Telemetry } from '@/lib/telemetry/telemetry';

const MAX_PAUSE_MS = 5000;

export const sizeOf = ({ spans, logs, events }: Telemetry): number => spans.length + logs.length + events.length;

export function joinBatches(batches: Telemetry[]): Telemetry {
  const joined: Telemetry = { spans: [], logs: [], events: [] };
  // `flatMap` takes many times as long.
  for (const { spans, logs, events } of batches) {
    for (const span of spans) joined.spans.push(span);
    for (const log of logs) joined.logs.push(log);
    for (const event of events) joined.events.push(event);
  }
  return joined;
}

/** The text of the last access line, or else of the last error line. Not yet redacted. */
export function lastLineOf({ spans }: Telemetry): string {
  const last = spans.findLast(({ origin, attributes }) => origin === 'log' && 'log.record.original' in attributes);
  const holder = last ?? spans.findLast(({ origin, events }) => origin === 'log' && events.length > 0)?.events.at(-1);
  return textOf(holder?.attributes['log.record.original']);
}

/**
 * For lines whose sender cannot be asked to try again: waits out an outage of the database.
 * `onProblem` is told why it waits, and is given an empty text once that is over. It tries no more after an abort.
 */
export async function untilStored<Result>(
  write: () => Promise<Result>,
  signal: AbortSignal,
  onProblem: (problem: string) => void,
): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      const result = await write();
      if (failures > 0) onProblem('');
      return result;
    } catch (error) {
      if (!isStorageError(error) || error.kind === 'invalid' || signal.aborted) throw error;
      onProblem(error.message);
      await sleep(Math.min(250 * 2 ** failures, MAX_PAUSE_MS), null, { signal }).catch(() => {});
    }
  }
}
