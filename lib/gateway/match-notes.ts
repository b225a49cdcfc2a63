import { asApacheRequest, endsRequest } from './apply-notes';
import { isTimeout } from './endings';
import { chainNotes } from './note-chains';
import { SlotIndex, type Slot } from './note-slots';
import type { ErrorNote, Exchange, NoteChain, Sourced } from './records';
import { decodedPath } from './target';
import { requestInterval } from './timeline';

type Note = Sourced<ErrorNote>;

interface Round {
  /** Seconds between the note and the end of the slot, likeliest first. */
  gaps: number[];
  clean: boolean;
  wants(note: ErrorNote): boolean;
  fits(note: ErrorNote, slot: Slot): boolean;
}

const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const withoutPort = (client: string): string => client.replace(/:\d{1,5}$/, '');

/** Both logs cut their times to whole seconds. */
const AT_ONCE = [0, -1, 1, -2, 2];
/** A request that was over sooner than this ran into no timer, unless its own line says so. */
const SHORTEST_TIMER_MS = 40;
/** Debian's Apache waits 300 s. */
const LONGEST_GAP = 310;
const SOON = [0, 1, -1, ...range(2, 5)];
const LATER = range(6, 65);

function showsFailure(note: ErrorNote, { attempt, exchange }: Slot): boolean {
  const { status } = exchange.record;
  if (!attempt) return status === note.status;
  if (attempt.status > 0 && attempt.headerMs !== undefined) return note.phase === 'body';
  if (note.failure === 'abandoned') return attempt.failure === 'cancelled';
  return attempt.failure !== 'cancelled' && isTimeout(note) === isTimeout(attempt);
}

function contradicts(note: Note, { attempt, exchange }: Slot): boolean {
  const { record: request } = exchange;
  const { method, address, target, client, product } = note.record;
  const differ = (a = '', b = ''): boolean => a !== '' && b !== '' && a !== b;
  if (differ(note.origin.gateway, exchange.origin.gateway) || differ(method, request.method)) return true;
  if (product === 'apache')
    return differ(target, decodedPath(request.target)) || differ(withoutPort(client), request.client);
  // A failed try at the same server is evidence enough, and the access line may log a forwarded client address.
  if (attempt?.address && address && attempt.failure !== 'none') return attempt.address !== address;
  return differ(attempt?.address, address) || differ(client, request.client);
}

const hasNoTries = (_note: ErrorNote, slot: Slot): boolean => !slot.attempt;
const isUntimed = (slot: Slot): boolean => slot.exchange.record.durationMs === null;

function isInTime(note: ErrorNote, slot: Slot, gap: number): boolean {
  const { durationMs } = slot.exchange.record;
  if (durationMs !== null && gap > durationMs / 1000 + 2) return false;
  if (durationMs !== null)
    return note.failure !== 'timeout' || slot.attempt?.failure === 'timeout' || durationMs >= SHORTEST_TIMER_MS;
  if (note.product !== 'apache') return true;
  // An untimed Apache slot lies at the request's start, and Apache's timers run for whole seconds.
  return gap <= (isTimeout(note) && note.phase !== 'queue' ? -1 : 0);
}

/** From the strongest evidence to the weakest. */
const ROUNDS: Round[] = [
  // The access line shows the same failure.
  { gaps: AT_ONCE, clean: false, wants: () => true, fits: showsFailure },
  // Without a duration, Apache's access line tells only when the request began.
  {
    gaps: range(-LONGEST_GAP, -3),
    clean: false,
    wants: (note) => note.product === 'apache' && isTimeout(note),
    fits: (note, slot) => isUntimed(slot) && showsFailure(note, slot),
  },
  // The failure left no mark on the status: a body that broke off, a client that left.
  {
    gaps: AT_ONCE,
    clean: true,
    wants: endsRequest,
    fits: (_, { attempt, exchange }) => !attempt || attempt === exchange.record.attempts.at(-1),
  },
  // A later try rescued the request.
  { gaps: SOON, clean: true, wants: (note) => !endsRequest(note), fits: hasNoTries },
  // The same two cases, where Apache logs only the start.
  {
    gaps: range(2, LONGEST_GAP).map((seconds) => -seconds),
    clean: true,
    wants: (note) => note.product === 'apache' && isTimeout(note) && note.phase !== 'response',
    fits: (_, slot) => isUntimed(slot),
  },
  // A later try failed in another way, or `error_page` changed the status.
  { gaps: SOON, clean: false, wants: (note) => !endsRequest(note), fits: hasNoTries },
  { gaps: AT_ONCE, clean: false, wants: endsRequest, fits: hasNoTries },
  // The try is logged without its status.
  {
    gaps: AT_ONCE,
    clean: false,
    wants: (note) => !endsRequest(note),
    fits: (_, { attempt }) => attempt?.failure === 'error' && attempt.status === 0,
  },
  // The next try took long: the request's duration shows it, or the client left.
  {
    gaps: LATER,
    clean: true,
    wants: (note) => !endsRequest(note),
    fits: (_, slot) => !slot.attempt && !isUntimed(slot),
  },
  {
    gaps: LATER,
    clean: false,
    wants: (note) => !endsRequest(note),
    fits: (_, slot) => !slot.attempt && slot.exchange.record.status === 499,
  },
];

/** Of several good answers in one second, the stalled one ended with the note. With no exact times: the slowest, or the shortest. */
function likeliestStall(note: ErrorNote, slots: Slot[]): Slot | undefined {
  const score = ({ exchange: { record } }: Slot): number => {
    const { startUs, durationUs } = requestInterval(record);
    if (!note.time.coarse && !record.time.coarse) return -Math.abs(startUs + durationUs - note.time.us);
    return record.durationMs ?? -(record.bytesSent ?? 0);
  };
  return slots.reduce<Slot | undefined>((best, slot) => (!best || score(slot) > score(best) ? slot : best), undefined);
}

class Matching {
  private readonly placed = new Set<Note>();
  private readonly seconds = new Map<Note, number[]>();

  constructor(private readonly index: SlotIndex) {}

  private find(note: Note, round: Round, gap: number, exact: boolean): Slot | undefined {
    const { record } = note;
    for (const second of this.seconds.get(note) ?? []) {
      const slots = this.index
        .near(record, second + gap, { clean: round.clean, exact })
        .filter((slot) => round.fits(record, slot) && isInTime(record, slot, gap) && !contradicts(note, slot));
      const slot = round.clean && record.phase === 'body' ? likeliestStall(record, slots) : slots[0];
      if (slot) return slot;
    }
    return undefined;
  }

  private place(note: Note, exchange: Exchange, attemptIndex: number): void {
    this.placed.add(note);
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
    // Apache's notes name no request: their order is all that tells them apart.
    const priority = (chain: NoteChain): number => (chain[0].record.product === 'apache' ? 0 : chain.length);
    for (const note of chains.flat()) this.seconds.set(note, this.index.secondsOf(note.record, LONGEST_GAP));
    const waiting = chains
      .filter((chain) => chain.some((note) => this.seconds.get(note)?.length))
      .sort((a, b) => priority(b) - priority(a));
    for (const round of ROUNDS) {
      let wanted = waiting.filter((chain) => chain.some((note) => round.wants(note.record)));
      for (const exact of [true, false]) {
        for (const gap of round.gaps) {
          for (const chain of wanted) {
            for (let position = chain.length - 1; position >= 0; position--)
              this.offer(chain, position, round, gap, exact);
          }
          wanted = wanted.filter((chain) => chain.some((note) => !this.placed.has(note)));
        }
      }
    }
    return chainNotes(chains.flat().filter((note) => !this.placed.has(note)));
  }
}

/** If Apache's error log explains one line of a file that passed for nginx's, all of that file is Apache's. */
function recogniseApache(exchanges: Exchange[]): void {
  const isExplained = ({ notes }: Exchange): boolean => notes[0]?.record.product === 'apache';
  const files = new Set(exchanges.filter(isExplained).map(({ origin }) => origin.file));
  for (const exchange of files.size > 0 ? exchanges : []) {
    const { record, origin } = exchange;
    const isApaches = isExplained(exchange) || (origin.file && files.has(origin.file) && exchange.notes.length === 0);
    if (isApaches && record.product === 'nginx' && record.durationMs === null)
      exchange.record = asApacheRequest(record);
  }
}

/**
 * Adds each error-log note to the `notes` of the request that it is about, and returns those that found none, grouped
 * by request. Error logs carry no request id, so the evidence is the path, client, upstream, failure and time.
 */
export function matchNotes(exchanges: Exchange[], notes: Note[]): NoteChain[] {
  if (notes.length === 0) return [];
  const index = new SlotIndex(
    exchanges,
    notes.map((note) => note.record),
  );
  const unmatched = new Matching(index).run(chainNotes(notes));
  recogniseApache(exchanges);
  return unmatched;
}
