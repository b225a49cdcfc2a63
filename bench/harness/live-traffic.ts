import { setTimeout as sleep } from 'node:timers/promises';
import { reissuer, toProtobuf } from '../data/otlp';
import { asRequests, generateTraces, SPANS_A_TRACE } from '../data/traces';
import { SENDERS, SPANS_A_REQUEST, type Send } from './senders';
import { inLanes } from './timing';

const SPANS_A_LAP = 50 * SPANS_A_REQUEST;

/** Requests without end, each with new ids and the present time, at next to no cost to the machine under test. */
export function* liveRequests(seed: number, spansARequest = SPANS_A_REQUEST): Generator<Buffer, never> {
  const madeAtMs = Date.now();
  const traces = generateTraces(seed, SPANS_A_LAP / SPANS_A_TRACE, { fromMs: madeAtMs - 5000, toMs: madeAtMs - 4000 });
  const requests = spansARequest === SPANS_A_TRACE ? traces : asRequests(traces, spansARequest);
  const templates = requests.map((spans) => reissuer(toProtobuf(spans)));
  for (let lap = 1; ; lap++) {
    const laterMs = Date.now() - madeAtMs;
    for (const reissue of templates) yield reissue(lap, laterMs);
  }
}

/** Sends for a while, as fast as it is acknowledged or else at `spansASecond`. Gives the rate that it reached. */
export async function sendLive(
  send: Send,
  requests: Iterator<Buffer>,
  seconds: number,
  spansASecond = Infinity,
): Promise<number> {
  requests.next();
  const start = performance.now();
  let sent = 0;
  function* dueTimes() {
    while (performance.now() - start < seconds * 1000) yield start + ((sent += SPANS_A_REQUEST) / spansASecond) * 1000;
  }
  await inLanes(SENDERS, dueTimes(), async (dueMs) => {
    if (dueMs > performance.now()) await sleep(dueMs - performance.now());
    await send(requests.next().value as Buffer);
  });
  return (sent / (performance.now() - start)) * 1000;
}
