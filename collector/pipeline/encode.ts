import { LATEST_MS } from '@/db/fragments/time';
import { encodeRows, type RowBatch } from '@/db/rows/row-batch';
import { forEachKind, tableOf, type RecordKind, type Records } from '@/db/rows/telemetry-tables';
import { countOf } from '@/lib/format';
import { freeBuffer } from '../free-buffer';

export interface WriteOptions {
  /** The same for a request that is sent again, such as a hash of its body. Logs have no ids, so they need it. */
  dedupeKey?: string;
  /** From a file, any part of which may have been stored before. */
  imported?: boolean;
}

/** One write as columns: far smaller than its objects, which can be freed while it waits. */
export interface EncodedWrite {
  batches: Record<RecordKind, RowBatch>;
  /** Some rows may be repeats though others are new, so each must be looked up. */
  mayMixNewAndStored: boolean;
  rejected: number;
  errors: string[];
}

const isStorable = (timeUs: number): boolean => timeUs >= 0 && timeUs < LATEST_MS * 1000;

export function encodeWrite(records: Records, { dedupeKey = '', imported = false }: WriteOptions): EncodedWrite {
  // A file may be cut into different requests each time that it is imported.
  const requestKey = imported ? '' : dedupeKey;
  let mayMixNewAndStored = imported;
  let rejected = 0;

  const batches = forEachKind((kind) => {
    const table = tableOf(kind);
    const given: unknown[] = records[kind] ?? [];
    const storable = given.filter((record) => isStorable(table.timeUsOf(record)));
    rejected += given.length - storable.length;
    mayMixNewAndStored ||= table.mayMixNewAndStored?.(storable) ?? false;
    return encodeRows(table, table.toRows?.(storable, requestKey) ?? storable);
  });

  const errors = rejected
    ? [`${countOf(rejected, 'record')} dated before 1970 or after 2105. Check the sender's clock and time unit.`]
    : [];
  return { batches, mayMixNewAndStored, rejected, errors };
}

export function freeWrite({ batches }: EncodedWrite): void {
  for (const { chunks } of Object.values(batches)) for (const { bytes } of Object.values(chunks)) freeBuffer(bytes);
}
