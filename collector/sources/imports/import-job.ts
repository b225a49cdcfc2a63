import { PassThrough } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { PART_BYTES, type ImportPart, type ImportResult } from '@/lib/sources/import';
import { rangeAround, type SourceId } from '@/lib/sources/source';
import { joinTelemetry, type Telemetry } from '@/lib/telemetry/telemetry';
import { readInput } from '../../files/read-input';
import type { GatewayLogReader } from '../../formats/gateway-log-reader';
import { describeOddDurations, wasUnreadable } from '../../formats/reader/read-report';
import { fillOneWrite, lastLineOf } from '../batches';
import { openReader } from '../open-reader';
import type { Sources } from '../sources';
import { untilStored } from '../until-stored';

/** While the database inserts one batch, the next is encoded and queued, and a third is read. */
const MAX_WRITES = 2;
const MAX_WARNINGS = 5;

export type ReadImport = Omit<ImportResult, 'url'>;

/** One import. All its files pass through one reader, so the result is the same wherever its parts were cut. */
export class ImportJob {
  /** Why the database takes nothing at the moment; else empty. */
  problem = '';
  private readonly reader: GatewayLogReader;
  private readonly abort = new AbortController();
  private readonly files: string[] = [];
  private readonly unreadable: string[] = [];
  private readonly warnings = new Set<string>();
  private readonly counts = { stored: 0, duplicates: 0, refused: 0 };
  private input: PassThrough | undefined;
  private reading: Promise<void> = Promise.resolve();
  private readonly writes: Promise<void>[] = [];
  private gathered: Telemetry[] = [];
  private lastLine = '';

  constructor(
    private readonly sources: Sources,
    private readonly first: ImportPart,
  ) {
    this.reader = openReader(sources, first, { wholeLogs: true });
  }

  /** Resolves once there is room for the next part, and after the last with the result. One call at a time. */
  async take({ file, last }: ImportPart, bytes: Uint8Array): Promise<ReadImport | null> {
    if (file !== undefined || !this.input) await this.startFile(file ?? 'body');
    // Reading ends early on a file that turns out to be unreadable. The rest of it is passed over.
    await Promise.race([this.reading, new Promise((resolve) => this.input!.write(bytes, resolve))]);
    if (!last) return null;
    await this.endFile();
    this.gathered.push(this.reader.flush());
    await this.writeGathered();
    await Promise.all(this.writes);
    await this.publish('');
    const { firstUs, lastUs, oddDurations, ...report } = this.reader.report;
    if (oddDurations) this.warnings.add(describeOddDurations(oddDurations));
    const range = firstUs === null || lastUs === null ? null : rangeAround(firstUs / 1000, lastUs / 1000);
    return { ...report, ...this.counts, unreadable: this.unreadable, warnings: [...this.warnings], range };
  }

  /** What is stored stays. The same files can be imported again. */
  async cancel(): Promise<void> {
    if (this.abort.signal.aborted) return;
    this.abort.abort();
    this.input?.destroy();
    await this.publish('It stopped before the end. Import the same files again: nothing is counted twice.');
  }

  private async endFile(): Promise<void> {
    this.input?.end();
    await this.reading;
    this.abort.signal.throwIfAborted();
  }

  private async startFile(name: string): Promise<void> {
    await this.endFile();
    this.files.push(name);
    this.input = new PassThrough({ highWaterMark: PART_BYTES }).on('error', () => {});
    this.reading = this.read(this.input, name);
  }

  private async read(input: PassThrough, name: string): Promise<void> {
    const before = { ...this.reader.report };
    for await (const batch of readInput(input, this.reader, name)) {
      this.gathered.push(batch);
      if (fillOneWrite(this.gathered)) await this.writeGathered();
      // Reading a part never waits by itself, and would keep a write from its next step.
      await setImmediate();
    }
    if (wasUnreadable(before, this.reader.report)) this.unreadable.push(name);
  }

  private async writeGathered(): Promise<void> {
    if (this.writes.length >= MAX_WRITES) await this.writes.shift();
    const write = this.write(joinTelemetry(this.gathered.splice(0)));
    // Its failure is met when a later batch waits for it.
    write.catch(() => {});
    this.writes.push(write);
  }

  private async write(batch: Telemetry): Promise<void> {
    const warn = (message: string) => void (this.warnings.size < MAX_WARNINGS && this.warnings.add(message));
    const { stored, duplicates, rejected, errors } = await untilStored(
      () => this.sources.ingest(batch, { imported: true, warn }),
      this.abort.signal,
      (problem) => (this.problem = problem),
    );
    this.counts.stored += stored;
    this.counts.duplicates += duplicates;
    this.counts.refused += rejected;
    for (const error of errors) warn(`Not stored: ${error}`);
    this.lastLine = lastLineOf(batch) || this.lastLine;
  }

  private publish(problem: string): Promise<void> {
    const { activity } = this.sources;
    const names = this.files.map((path) => path.split(/[/\\]/).at(-1));
    const name = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(', ');
    const source: SourceId = { kind: 'import', name, run: this.first.id };
    activity.record(source, this.reader.report, this.lastLine);
    if (problem) activity.watch(source, problem);
    return activity.flush();
  }
}
