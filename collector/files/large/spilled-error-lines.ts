import { compareText } from '@/lib/diagnosis/tree/node';
import { continuesGroup, groupKeyOf } from '@/lib/gateway/matching/error-line-groups';
import type { ErrorLine, Sourced } from '@/lib/gateway/records';
import { lineKeyOf } from '../../formats/reader/held-records';
import { SortedSpill } from '../spill/sorted-spill';
import type { PlainErrorLine, RequestCodec } from './request-codec';

/** A later line can still complete an error line, with its client or its time. So the latest ones are not written yet. */
const STILL_OPEN = 2_000;

/** An error line, and its place among all that were read. */
export type OrderedErrorLine = Sourced<ErrorLine> & { order: number };

type Spilled = { line: PlainErrorLine; order: number };

const timeOf = ({ line }: Spilled): number => line.record.time.us;

/** The error lines of an input, in temporary files. */
export class SpilledErrorLines {
  private latest: Sourced<ErrorLine>[] = [];
  private written = 0;
  private readonly byKey = new SortedSpill<Spilled & { key: string }>(
    (a, b) => compareText(a.key, b.key) || timeOf(a) - timeOf(b),
  );

  constructor(private readonly codec: RequestCodec) {}

  add(errorLine: Sourced<ErrorLine>): void {
    if (this.latest.push(errorLine) >= 2 * STILL_OPEN) this.write(this.latest.splice(0, STILL_OPEN));
  }

  /** Once: the lines that seem to describe one request, as `groupErrorLines` finds them, by the time of each group's last. */
  *drainGroups(): Generator<OrderedErrorLine[]> {
    this.write(this.latest.splice(0));
    const byTime = new SortedSpill<Spilled[]>(
      (a, b) => timeOf(a.at(-1)!) - timeOf(b.at(-1)!) || a.at(-1)!.order - b.at(-1)!.order,
    );
    for (const group of this.groupsByKey())
      byTime.add(group.map((line) => ({ line: this.codec.plain(line), order: line.order })));
    for (const group of byTime.drain()) yield group.map((spilled) => this.revive(spilled));
  }

  private *groupsByKey(): Generator<OrderedErrorLine[]> {
    let group: OrderedErrorLine[] = [];
    let [groupKey, seen] = ['', new Set<string>()];
    for (const spilled of this.byKey.drain()) {
      const line = this.revive(spilled);
      const isSameKey = spilled.key === groupKey;
      // A line that was read twice has the same key and time both times.
      if (!isSameKey || line.record.time.us !== group.at(-1)!.record.time.us) seen = new Set();
      if (seen.has(lineKeyOf(line))) continue;
      seen.add(lineKeyOf(line));
      if (group.length > 0 && !(isSameKey && continuesGroup(group, line.record))) {
        yield group;
        group = [];
      }
      group.push(line);
      groupKey = spilled.key;
    }
    if (group.length > 0) yield group;
  }

  private revive({ line, order }: Spilled): OrderedErrorLine {
    const { record, origin } = this.codec.revive(line);
    return { record, origin, order };
  }

  private write(errorLines: Sourced<ErrorLine>[]): void {
    for (const errorLine of errorLines)
      this.byKey.add({ key: groupKeyOf(errorLine), line: this.codec.plain(errorLine), order: this.written++ });
  }
}
