import { HOUR_MS, isInRange, MINUTE_MS, type TimeRange } from '@/lib/time-range';
import { reissuer, toProtobuf } from './otlp';
import { FLOWS } from './shop';
import { asRequests, generateTraces, SPANS_A_TRACE, type TimeoutShare } from './traces';

/** The hour is made of slices this long, each a copy of one of a few, with other ids and times. */
const SLICE_MS = 10_000;
const DIFFERENT_SLICES = 4;
const OUTAGE_MS = 10 * MINUTE_MS;

/** The two busiest routes lose their databases. */
const FAILING = FLOWS.slice(0, 2);
const whenCalm: TimeoutShare = () => 0.001;
const inOutage: TimeoutShare = (flow) => (FAILING.includes(flow) ? 0.6 : whenCalm(flow));

/** The service that waits for the database with the most timeouts. */
export const WAITING_SERVICE = FAILING[0]!.services[1].name;
export const FAILING_DATABASE = `${WAITING_SERVICE}-db`;

export const outageIn = (hour: TimeRange): TimeRange => ({ fromMs: hour.toMs - OUTAGE_MS, toMs: hour.toMs });

/** An hour of even traffic that ends in an outage, as OTLP requests in order of time. */
export function denseHour(spans: number, hour: TimeRange, spansARequest: number): Iterable<Buffer> {
  const slices = HOUR_MS / SLICE_MS;
  const traces = Math.round(spans / slices / SPANS_A_TRACE);
  const [calm, failing] = [whenCalm, inOutage].map((timeoutShare, kind) =>
    Array.from({ length: DIFFERENT_SLICES }, (_, i) => {
      const first = { fromMs: hour.fromMs, toMs: hour.fromMs + SLICE_MS };
      const made = generateTraces(1 + kind * DIFFERENT_SLICES + i, traces, first, timeoutShare);
      return asRequests(made, spansARequest).map((request) => reissuer(toProtobuf(request)));
    }),
  );
  function* copies() {
    for (let slice = 0; slice < slices; slice++) {
      const originals = isInRange(hour.fromMs + slice * SLICE_MS, outageIn(hour)) ? failing! : calm!;
      for (const reissue of originals[slice % DIFFERENT_SLICES]!) yield reissue(slice + 1, slice * SLICE_MS);
    }
  }
  return copies();
}
