import { asRequestEnding, asTryEnding, endingOfStatus, SUCCEEDED } from './endings';
import { hintToNameHop } from './hints';
import type { Attempt, ErrorNote, Exchange, GatewayRequest, NoteChain, PlacedNote } from './records';

/** A note about the client, not about any upstream. */
const namesNoUpstream = (note: ErrorNote): boolean =>
  !note.address && (note.phase === 'send' || note.failure === 'rejected');

/** Nothing is tried after such a failure. */
export const endsRequest = (note: ErrorNote): boolean =>
  note.phase === 'body' || note.failure === 'abandoned' || note.durationMs !== undefined || !note.address;

/** The combined layout is the same in nginx and Apache, but Apache stamps the start of the request. */
export function asApacheRequest(request: GatewayRequest): GatewayRequest {
  const hint = request.attempts.length > 0 ? undefined : hintToNameHop('apache');
  return { ...request, product: 'apache', timeMarks: 'start', lastTryOnly: true, attemptCount: -1, hint };
}

export const logsEachTry = (request: GatewayRequest): boolean => request.attempts.length > 0 && !request.lastTryOnly;

function explain(attempt: Attempt, note: ErrorNote): Attempt {
  const { failure, detail } = asTryEnding(note);
  const phase = note.phase === 'unknown' ? attempt.phase : note.phase;
  const status = phase === 'body' ? attempt.status : 0;
  return { ...attempt, failure, phase, detail, status, address: note.address || attempt.address };
}

/** Tries that look alike in the access line ended alike, even if only one of their error lines was supplied. */
function explainLoggedAttempts(attempts: Attempt[], notes: PlacedNote[]): Attempt[] {
  return attempts.map((attempt, index) => {
    const own = notes.find((note) => note.attemptIndex === index);
    if (own) return explain(attempt, own.record);
    if (attempt.failure === 'none' || attempt.phase !== 'unknown' || attempt.status > 0) return attempt;
    const sibling = notes.find(({ attemptIndex }) => {
      const other = attempts[attemptIndex];
      return other?.failure === attempt.failure && Math.abs((other.durationMs ?? 0) - (attempt.durationMs ?? 0)) < 100;
    });
    return sibling ? explain(attempt, sibling.record) : attempt;
  });
}

function attemptsOfNotes(request: GatewayRequest, notes: ErrorNote[]): Attempt[] {
  const blank: Attempt = {
    ...SUCCEEDED,
    address: request.attempts[0]?.address ?? '',
    peer: '',
    status: 0,
    durationMs: null,
  };
  const attempts = notes.map((note) => explain({ ...blank, status: request.statusImplied ? 0 : request.status }, note));
  const last = notes.at(-1);
  // The client got an answer that no failed try explains, so one more try followed.
  if (last && !endsRequest(last) && request.status > 0 && request.status < 500) {
    attempts.push({ ...blank, ...asTryEnding(endingOfStatus(request.status)), status: request.status });
  }
  return attempts;
}

/** The request as its access line and its error lines tell it together. */
export function applyNotes({ record: request, notes }: Exchange): GatewayRequest {
  const first = notes[0]?.record;
  if (!first) return request;
  const enriched = { ...request, host: request.host || first.host };

  const records = notes.map((note) => note.record).sort((a, b) => a.time.us - b.time.us);
  const aboutClient = records.find(namesNoUpstream);
  if (aboutClient) return { ...enriched, ending: aboutClient, hint: undefined };
  if (logsEachTry(request)) {
    return {
      ...enriched,
      ending: undefined,
      hint: undefined,
      attempts: explainLoggedAttempts(request.attempts, notes),
    };
  }
  const attempts = attemptsOfNotes(request, records);
  const last = records.at(-1);
  const namesHop = attempts.some((attempt) => attempt.address);
  return {
    ...enriched,
    ending: undefined,
    hint: namesHop ? undefined : request.hint,
    attempts: namesHop ? attempts : [],
    // Caddy logs only the last failure of a request.
    attemptCount: request.product === 'caddy' ? -1 : attempts.length,
    ...(namesHop ? {} : { ending: last && asRequestEnding(last) }),
  };
}

/** The request behind error lines whose access line is missing. */
export function exchangeOfNotes(notes: NoteChain): Exchange {
  const [first] = notes;
  const last = notes.at(-1) ?? first;
  const { product, time, method, host, client, status, durationMs = null, context } = last.record;
  const target = notes.find((note) => note.record.target)?.record.target ?? '';
  return {
    record: {
      type: 'request',
      product,
      time,
      timeMarks: 'end',
      durationMs,
      method,
      target,
      host,
      client,
      status,
      statusImplied: durationMs === null,
      attempts: [],
      attemptCount: -1,
      context,
      hint: hintToNameHop(product),
    },
    origin: { ...first.origin, text: '' },
    notes: notes.map((note) => ({ ...note, attemptIndex: -1 })),
  };
}
