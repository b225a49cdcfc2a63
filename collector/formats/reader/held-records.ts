import { exchangeOfNotes } from '@/lib/gateway/apply-notes';
import { matchNotes } from '@/lib/gateway/match-notes';
import type { ErrorNote, Exchange, Sourced } from '@/lib/gateway/records';

/** Error lines are rarer than requests, and may come long before theirs. */
const NOTES_PER_REQUEST = 10;

/** Keeps requests and error-log notes for a while, so that each can find the other. */
export class HeldRecords {
  /** By line id, so a file that is given twice is held once. */
  private readonly requests = new Map<string, Exchange>();
  private readonly noteIds = new Set<string>();
  private notes: Sourced<ErrorNote>[] = [];

  constructor(private readonly capacity: number) {}

  addRequest(exchange: Exchange): void {
    if (!this.requests.has(exchange.origin.id)) this.requests.set(exchange.origin.id, exchange);
  }

  addNote(note: Sourced<ErrorNote>): void {
    if (this.noteIds.has(note.origin.id)) return;
    if (this.noteIds.size >= this.capacity * NOTES_PER_REQUEST * 4) this.noteIds.clear();
    this.noteIds.add(note.origin.id);
    this.notes.push(note);
  }

  /** The older part of whatever has outgrown the capacity. */
  releaseOverflow(): Exchange[] {
    const noteCapacity = this.capacity * NOTES_PER_REQUEST;
    if (this.notes.length > noteCapacity) return this.release(this.capacity / 2, noteCapacity / 2);
    // Each release goes through all the notes, so many notes make for fewer, larger releases.
    const isFull = this.requests.size > Math.max(this.capacity, this.notes.length * 2);
    return isFull ? this.release(this.capacity / 2, Infinity) : [];
  }

  releaseAll(): Exchange[] {
    this.noteIds.clear();
    return this.release(0, 0);
  }

  private release(keptRequests: number, keptNotes: number): Exchange[] {
    const held = [...this.requests.values()];
    const chains = matchNotes(held, this.notes);
    const released = held.slice(0, Math.max(0, held.length - keptRequests));
    for (const { origin } of released) this.requests.delete(origin.id);
    let waiting = chains.reduce((sum, chain) => sum + chain.length, 0);
    this.notes = [];
    for (const chain of chains) {
      if (waiting > keptNotes) released.push(exchangeOfNotes(chain));
      else this.notes.push(...chain);
      waiting -= chain.length;
    }
    return released;
  }
}
