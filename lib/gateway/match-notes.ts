import { endsRequest } from './apply-notes';
import { isTimeout } from './endings';
import { chainNotes, type NoteChain } from './note-chains';
import { SlotIndex, type Slot } from './note-slots';
import type { ErrorNote, Exchange, Sourced } from './records';
import { pathOf } from './target';

type Note = Sourced<ErrorNote>;

interface Round {
  /** Seconds between the note and the end of the slot, likeliest first. */
  gaps: number[];
  clean: boolean;
  wants(note: ErrorNote): boolean;
  fits(note: ErrorNote, slot: Slot): boolean;
}

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const hostOf = (client: string): string => client.replace(/^(\d+\.\d+\.\d+\.\d+):\d+$/, '$1');

/** Both logs cut their times to whole seconds. */
const AT_ONCE = [0, -1, 1, -2, 2];

function showsFailure(note: ErrorNote, { attempt, exchange }: Slot): boolean {
  const { status } = exchange.record;
  if (!attempt) return status === note.status || (note.product === 'apache' && status >= 500 && note.phase !== 'body');
  if (attempt.status > 0 && attempt.headerMs !== undefined) return note.phase === 'body';
  if (note.failure === 'abandoned') return attempt.failure === 'cancelled';
  if (note.product === 'apache') return attempt.failure !== 'cancelled';
  return attempt.failure !== 'cancelled' && isTimeout(note) === isTimeout(attempt);
}

function contradicts(note: Note, { attempt, exchange }: Slot): boolean {
  const { record: request } = exchange;
  const { method, address, target, client, context, product } = note.record;
  const differ = (a = '', b = ''): boolean => a !== '' && b !== '' && a !== b;
  if (differ(note.origin.gateway, exchange.origin.gateway) || differ(method, request.method)) return true;
  if (differ(context?.requestId, request.context?.requestId)) return true;
  if (product === 'apache') return differ(target, pathOf(request.target)) || differ(hostOf(client), request.client);
  // A failed try at the same server is evidence enough, and the access line may log a forwarded client address.
  if (attempt?.address && address && attempt.failure !== 'none') return attempt.address !== address;
  return differ(attempt?.address, address) || differ(client, request.client);
}

const hasNoTries = (_note: ErrorNote, slot: Slot): boolean => !slot.attempt;
const isUntimed = (slot: Slot): boolean => slot.exchange.record.durationMs === null;

/** From the strongest evidence to the weakest. */
const ROUNDS: Round[] = [
  // The access line shows the same failure.
  { gaps: AT_ONCE, clean: false, wants: () => true, fits: showsFailure },
  // Without a duration, Apache's access line tells only when the request began.
  {
    gaps: range(-310, -3),
    clean: false,
    wants: (note) => note.product === 'apache' && isTimeout(note),
    fits: (note, slot) => isUntimed(slot) && showsFailure(note, slot),
  },
  // The failure left no mark on the status: a body that broke off, a client that left.
  {
    gaps: AT_ONCE,
    clean: true,
    wants: endsRequest,
    fits: (_, { attempt, exchange }) => attempt === exchange.record.attempts.at(-1),
  },
  {
    gaps: range(3, 310).map((seconds) => -seconds),
    clean: true,
    wants: (note) => note.product === 'apache' && note.phase === 'body',
    fits: (_, slot) => isUntimed(slot),
  },
  // A later try rescued the request, or failed in another way.
  { gaps: [0, 1, -1, ...range(2, 65)], clean: true, wants: (note) => !endsRequest(note), fits: hasNoTries },
  { gaps: [0, 1, -1, ...range(2, 65)], clean: false, wants: (note) => !endsRequest(note), fits: hasNoTries },
  { gaps: AT_ONCE, clean: false, wants: endsRequest, fits: hasNoTries },
];

/** Of several good answers at one moment, the stalled one is the slowest, or else the shortest. */
function likeliestStall(slots: Slot[]): Slot | undefined {
  const score = ({ exchange: { record } }: Slot): number => record.durationMs ?? -(record.bytesSent ?? 0);
  return slots.reduce<Slot | undefined>((best, slot) => (!best || score(slot) > score(best) ? slot : best), undefined);
}

class Matching {
  private readonly placed = new Map<Note, Exchange>();

  constructor(private readonly index: SlotIndex) {}

  private find(note: Note, round: Round, gap: number, exact: boolean): Slot | undefined {
    const { record } = note;
    const wallUs = record.time.us + record.time.offsetMin * 60e6;
    for (const offsetMin of new Set([record.time.offsetMin, ...this.index.offsets])) {
      const us = wallUs - offsetMin * 60e6;
      const slots = this.index
        .near(record, Math.floor(us / 1e6) + gap, { clean: round.clean, exact })
        .filter((slot) => round.fits(record, slot) && !contradicts(note, slot));
      const slot = round.clean && record.phase === 'body' ? likeliestStall(slots) : slots[0];
      if (slot) return slot;
    }
    return undefined;
  }

  private place(note: Note, exchange: Exchange, attemptIndex: number): void {
    this.placed.set(note, exchange);
    const { time } = note.record;
    const { offsetMin, us } = exchange.record.time;
    // A note that was matched by its wall clock moves to the access line's zone.
    const movedUs = time.us + (time.offsetMin - offsetMin) * 60e6;
    const record =
      Math.abs(movedUs - us) < Math.abs(time.us - us)
        ? { ...note.record, time: { ...time, us: movedUs, offsetMin } }
        : note.record;
    exchange.notes.push({ record, origin: note.origin, attemptIndex });
  }

  /** An access line that logs no tries has one slot: the last note takes it, and brings the earlier ones along. */
  private offer(chain: NoteChain, position: number, round: Round, gap: number, exact: boolean): void {
    const note = chain[position] as Note;
    if (this.placed.has(note) || !round.wants(note.record)) return;
    const slot = this.find(note, round, gap, exact);
    if (!slot) return;
    slot.taken = true;
    const companions = slot.attempt ? [] : chain.slice(0, position).filter((earlier) => !this.placed.has(earlier));
    for (const each of [...companions, note]) this.place(each, slot.exchange, slot.attemptIndex);
  }

  run(chains: NoteChain[]): NoteChain[] {
    // A request that failed has used up its tries, so the longest chains choose first.
    let waiting = chains.toSorted((a, b) => b.length - a.length);
    for (const round of ROUNDS) {
      if (!waiting.some((chain) => chain.some((note) => round.wants(note.record)))) continue;
      for (const exact of [true, false]) {
        for (const gap of round.gaps) {
          for (const chain of waiting) {
            for (let position = chain.length - 1; position >= 0; position--)
              this.offer(chain, position, round, gap, exact);
          }
          waiting = waiting.filter((chain) => chain.some((note) => !this.placed.has(note)));
        }
      }
    }
    return chainNotes(waiting.flat().filter((note) => !this.placed.has(note)));
  }
}

/**
 * Adds each error-log note to the `notes` of the request that it is about, and returns those that found none, grouped
 * by request. Error logs carry no request id, so the evidence is the path, client, upstream, failure and time.
 */
export function matchNotes(exchanges: Iterable<Exchange>, notes: Note[]): NoteChain[] {
  if (notes.length === 0) return [];
  const index = new SlotIndex(
    exchanges,
    notes.map((note) => note.record),
  );
  const chains = chainNotes(notes);
  return index.offsets.size === 0 ? chains : new Matching(index).run(chains);
}
