import type { ResilienceEvent } from '@/lib/resilience/event';
import type { Failure, Phase } from '@/lib/telemetry/span';
import type { Product } from './product';

export interface LoggedTime {
  us: number;
  /** Logged in whole seconds, so the true time is up to a second later. */
  coarse: boolean;
  /** Minutes east of UTC, as logged or as assumed. */
  offsetMin: number;
  /** The line has no time of its own. This is its wrapper's, or a guess: a neighbouring line's, or the time of reading. */
  borrowed?: 'wrapper' | 'guess';
}

/** How a request, or one attempt at an upstream, ended. */
export interface CallResult {
  failure: Failure;
  phase: Phase;
  /** In the gateway's words. */
  detail?: string;
}

/** One call to an upstream. A retry is another attempt. */
export interface Attempt extends CallResult {
  /** As logged; empty if the line does not say which server took this attempt. */
  address: string;
  /** The upstream group, cluster or backend; empty if not logged. */
  peer: string;
  /** What the upstream answered; 0 if it did not, or if the status may be the gateway's own. */
  status: number;
  /** Null if not logged: such attempts share what is left of the request's time. */
  durationMs: number | null;
  /** It began a new round of attempts, after an internal redirect. */
  redirected?: boolean;
  fallback?: boolean;
  connectMs?: number;
  headerMs?: number;
}

export interface TraceContext {
  traceId?: string;
  /** The caller's span, from an incoming header. */
  parentSpanId?: string;
  /** The span that the gateway itself exported for this request. */
  gatewaySpanId?: string;
  requestId?: string;
}

/** An access-log line, in the same shape for every gateway. */
export interface GatewayRequest {
  type: 'request';
  product: Product;
  time: LoggedTime;
  timeMarks: 'start' | 'end';
  durationMs: number | null;
  /** Time before the first attempt, where the log gives it. */
  leadMs?: number;
  method: string;
  /** With the query string. */
  target: string;
  host: string;
  client: string;
  /** 0 if no response was sent. */
  status: number;
  /** No access line was seen: `status` is only what the error line implies. */
  statusImplied?: boolean;
  bytesSent?: number;
  /** Empty if the line names no upstream. */
  attempts: Attempt[];
  /** -1 if the format cannot tell. */
  attemptCount: number;
  /** The line says that the gateway retried, but not how often. */
  hasUncountedRetries?: boolean;
  /** Only where the log states it; else it follows from the status and the attempts. */
  result?: CallResult;
  /** The answer stood in for one that failed, such as an expired copy from the cache. */
  fallback?: 'cache' | 'default';
  /** The limit that fired, where the log carries the configuration. */
  limitMs?: number;
  context?: TraceContext;
  /** A next step for the reader, such as the configuration that would log what this line lacks. */
  hint?: string;
  /** The log would look the same if a timer had caused this failure. */
  mayHideTimeout?: boolean;
  /** In a mesh: whether the caller's sidecar wrote it, or the callee's. Both log the same request. */
  sidecar?: 'outbound' | 'inbound';
  /** It counts as a request only until the line of its main request is read. */
  isSubrequest?: boolean;
  /** The subrequest that this request made. */
  includes?: GatewayRequest;
  /** The line without its secrets, if it held any. */
  safeText?: string;
  /** For layouts with an open end: how many fields the line had. A cut-off line has too few. */
  fieldCount?: number;
}

/** An error-log line that explains how one attempt of one request ended. */
export interface ErrorLine extends CallResult {
  type: 'error-line';
  product: Product;
  time: LoggedTime;
  /** Empty where the error log does not name the request. */
  method: string;
  target: string;
  host: string;
  client: string;
  /** Equal for the error lines of one client connection. */
  connection: string;
  address: string;
  /** The status that the gateway answers with if no other attempt follows. */
  status: number;
  durationMs?: number;
  context?: TraceContext;
  safeText?: string;
}

export interface GatewayEvent extends Pick<ResilienceEvent, 'kind' | 'policy' | 'target' | 'state' | 'trigger'> {
  type: 'event';
  product: Product;
  /** Null if the line has no time of its own. */
  time: LoggedTime | null;
  detail: string;
}

/** What the reader knows about a line beyond its content. */
export interface LineOrigin {
  /** 32 hex digits: the same whenever this line is read again. */
  id: string;
  /** Which log the line is from. Lines with the same `id` in different logs are different lines. Empty if not known. */
  logId?: string;
  /** The name that the user gave the gateway; else empty. */
  gateway: string;
  instance: string;
  format: string;
  /** Equal for the lines of one file. */
  file?: object;
  /** Safe to keep, once query values are redacted. */
  text: string;
}

/** In place of `LineOrigin.text`. An empty text means that a request has no access line. */
export const TEXT_NOT_KEPT = '-';

export interface Sourced<T> {
  record: T;
  origin: LineOrigin;
}

/** An error line, and the logged attempt that it is about; -1 if the access line logs none. */
export interface MatchedErrorLine extends Sourced<ErrorLine> {
  attemptIndex: number;
}

/** A request with the error-log lines found for it. */
export interface LoggedRequest extends Sourced<GatewayRequest> {
  errorLines: MatchedErrorLine[];
}

/** The error lines that seem to describe one request, in order of time. */
export type ErrorLineGroup = [Sourced<ErrorLine>, ...Sourced<ErrorLine>[]];
