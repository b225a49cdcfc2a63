import type { ResilienceEvent } from '../resilience/event';
import type { LogRecord } from '../telemetry/log-record';
import type { Span } from '../telemetry/span';

/** All that is known of one span. The waterfall loads it when the span is selected. */
export interface SpanDetails {
  span: Span;
  events: ResilienceEvent[];
  logs: LogRecord[];
}
