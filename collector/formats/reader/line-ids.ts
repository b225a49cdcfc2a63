import { derivedId } from '@/lib/telemetry/ids';

/**
 * Gives each line of a file an id that is the same whenever the file is read, yet differs between identical lines.
 * Identical lines carry one timestamp and so lie close together: only the latest ones need to be remembered.
 */
export class LineIds {
  private recent = new Map<string, number>();
  private older = new Map<string, number>();

  constructor(private readonly remembered = 100_000) {}

  next(text: string): string {
    const id = derivedId(text);
    const occurrence = this.recent.get(id) ?? this.older.get(id) ?? 0;
    if (this.recent.size >= this.remembered) [this.older, this.recent] = [this.recent, new Map()];
    this.recent.set(id, occurrence + 1);
    return occurrence === 0 ? id : derivedId(`${id} ${occurrence}`);
  }
}
