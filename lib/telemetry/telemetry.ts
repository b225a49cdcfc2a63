import type { ResilienceEvent } from '@/lib/resilience/event';
import type { LogRecord } from './log-record';
import type { Span } from './span';

/** What every reader yields and the store takes; also one trace with all that belongs to it. */
export interface Telemetry {
  spans: Span[];
  logs: LogRecord[];
  events: ResilienceEvent[];
}
