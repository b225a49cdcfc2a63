import { endsRequest } from './apply-notes';
import type { ErrorNote, NoteChain, Sourced } from './records';

const MAX_TRIES = 64;
/** Longer than any one try is likely to be allowed. */
const MAX_GAP_US = 15 * 60 * 1e6;

/**
 * A kept-alive connection carries many requests, so equal notes may be retries or separate requests.
 * nginx tries each server once, so a repeated address starts a new request. ingress-nginx picks servers
 * in Lua and may repeat one: an unreachable server that fails again within a connect timeout is taken as a retry.
 */
function continues(chain: NoteChain, note: ErrorNote): boolean {
  const previous = chain.at(-1)?.record;
  if (!previous || endsRequest(previous) || chain.length >= MAX_TRIES) return false;
  const gapUs = note.time.us - previous.time.us;
  if (gapUs > MAX_GAP_US) return false;
  if (note.context?.requestId) return note.context.requestId === previous.context?.requestId;
  // A refusal takes no time, so after a pause it belongs to a later request.
  if (note.failure === 'unreachable' && gapUs > 4e6) return false;
  if (!chain.some(({ record }) => record.address === note.address)) return true;
  return note.product === 'ingress-nginx' && note.phase === 'connect' && gapUs <= 6e6 && chain.length < 3;
}

/** Groups notes into those that seem to tell of one request, each group in order of time. */
export function chainNotes(notes: Sourced<ErrorNote>[]): NoteChain[] {
  const chains: NoteChain[] = [];
  const open = new Map<string, NoteChain>();
  for (const note of notes.toSorted((a, b) => a.record.time.us - b.record.time.us)) {
    const { connection, client, method, target } = note.record;
    const key = `${note.origin.gateway} ${connection} ${client} ${method} ${target}`;
    const chain = open.get(key);
    if (chain && continues(chain, note.record)) {
      chain.push(note);
    } else {
      const started: NoteChain = [note];
      open.set(key, started);
      chains.push(started);
    }
  }
  return chains;
}
