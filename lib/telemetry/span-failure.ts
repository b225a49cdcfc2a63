import { numberOf, textOf } from './attributes';
import type { KnownAttributes } from './conventions';
import { readEnvoyResponse, type FailureReading } from './envoy-response';
import { readErrorText } from './error-text';
import type { Failure, RawSpan, SpanFacts } from './span';

type FailureFacts = Pick<SpanFacts, 'failure' | 'phase' | 'failureDetail'>;

const NO_FAILURE: FailureFacts = { failure: 'none', phase: 'unknown', failureDetail: '' };
const MAX_DETAIL = 200;
const MAX_TEXT = 1000;

const GRPC_CODES = (
  'OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND ALREADY_EXISTS PERMISSION_DENIED ' +
  'RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED INTERNAL UNAVAILABLE DATA_LOSS UNAUTHENTICATED'
).split(' ');

/** The other codes are answers, as a 404 is. */
const GRPC_FAULTS = new Set(['UNKNOWN', 'RESOURCE_EXHAUSTED', 'UNIMPLEMENTED', 'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS']);

/** A subscription ends by deadline or cancellation as a matter of course. */
const STREAM_METHOD = /stream|watch|subscribe|listen/i;
const STREAM_MIN_US = 30_000_000;

/** 522, 524 and 598 are CDNs' forms of 504. */
const TIMEOUT_STATUSES = new Set([408, 504, 522, 524, 598]);

const plain = (failure: Failure): FailureReading => ({ failure, phase: 'unknown' });

function grpcCodeOf(span: RawSpan, known: KnownAttributes): string {
  if (known.grpcStatus !== undefined) {
    return GRPC_CODES[numberOf(known.grpcStatus) ?? -1] ?? textOf(known.grpcStatus).toUpperCase();
  }
  // gRPC's own tracing opens the status description with the code.
  const opening = span.statusMessage && /^[A-Z_]+/.exec(span.statusMessage)?.[0];
  return opening && /^(Sent|Attempt|Recv)\./.test(span.name) && GRPC_CODES.includes(opening) ? opening : '';
}

function errorWords(span: RawSpan, known: KnownAttributes): string {
  const words = [known.errorType, span.statusMessage, known.errorMessage, known.errorFlag];
  for (const { name, attributes } of span.events) {
    if (name === 'exception') words.push(attributes['exception.type'], attributes['exception.message']);
    else if (name === 'error' || attributes.level === 'error' || 'error' in attributes) {
      words.push(name, attributes['error.kind'], attributes['error.object'], attributes.error, attributes.message);
    }
  }
  const distinct = new Set(words.map((word) => textOf(word).slice(0, MAX_TEXT)));
  return [...distinct]
    .filter((word) => word && !/^(true|false|error)$/i.test(word))
    .slice(0, 6)
    .join(' · ');
}

function readGrpc(span: RawSpan, code: string, words: string): FailureReading | null {
  const cutOff = code === 'DEADLINE_EXCEEDED' || code === 'CANCELLED' || code === 'CANCELED';
  if (cutOff && span.durationUs >= STREAM_MIN_US && STREAM_METHOD.test(span.name)) return null;
  if (code === 'DEADLINE_EXCEEDED') {
    return { failure: span.kind === 'server' ? 'relayed-timeout' : 'timeout', phase: 'deadline' };
  }
  if (cutOff) return plain(span.kind === 'server' ? 'abandoned' : 'cancelled');
  return GRPC_FAULTS.has(code) ? (readWords(span, words, 0) ?? plain('error')) : null;
}

function readWords(span: RawSpan, words: string, httpStatus: number): FailureReading | null {
  const reading = readErrorText(words);
  if (!reading) return null;
  if (span.kind === 'server' || span.kind === 'consumer') {
    // A handler reports whatever exception reached it, which is most often one of its calls'.
    if (reading.failure === 'timeout') return { failure: 'relayed-timeout', phase: reading.phase };
    if (reading.failure === 'cancelled') return plain(httpStatus >= 500 ? 'error' : 'abandoned');
    return reading.failure === 'unreachable' ? plain('error') : reading;
  }
  if (httpStatus >= 400 && reading.failure !== 'rejected') return null;
  const brokeInBody = httpStatus > 0 && (reading.failure === 'timeout' || reading.failure === 'cancelled');
  return brokeInBody ? { failure: reading.failure, phase: 'body' } : reading;
}

function readHttpStatus(span: RawSpan, status: number): FailureReading | null {
  if (status === 408 && span.kind === 'server') return { failure: 'timeout', phase: 'send' };
  if (TIMEOUT_STATUSES.has(status)) return plain('relayed-timeout');
  if (status === 499) return plain(span.kind === 'server' ? 'abandoned' : 'cancelled');
  return status >= 500 || (status === 429 && span.kind !== 'server') ? plain('error') : null;
}

/** How the span failed, from whichever of flags, codes and exception text its sender uses. */
export function spanFailure(span: RawSpan, known: KnownAttributes, httpStatus: number): FailureFacts {
  const flags = textOf(known.envoyFlags);
  if (flags && flags !== '-') {
    const reading = readEnvoyResponse({ flags, details: '', status: httpStatus, tryMs: span.durationUs / 1000 });
    // Envoy also answers 200 for a gRPC call that timed out before any response.
    const inBody =
      reading?.phase === 'response' && httpStatus > 0 && httpStatus < 400 && known.grpcStatus === undefined;
    if (reading) return { ...reading, ...(inBody && { phase: 'body' }), failureDetail: `response flags ${flags}` };
  }

  const grpcCode = grpcCodeOf(span, known);
  const flagged = known.errorFlag !== undefined && textOf(known.errorFlag) !== 'false';
  const failed = span.status === 'error' || (span.status !== 'ok' && (flagged || known.errorType !== undefined));
  if (!failed && httpStatus < 400 && (!grpcCode || grpcCode === 'OK')) {
    // A deliberate cancellation leaves no mark but the missing status.
    const unanswered = span.kind === 'client' && span.status === 'unset' && !httpStatus && !grpcCode;
    return unanswered && known.method !== undefined && known.url !== undefined
      ? { ...plain('cancelled'), failureDetail: 'ended with no response' }
      : NO_FAILURE;
  }

  const words = errorWords(span, known);
  const byStatus = readHttpStatus(span, httpStatus);
  let reading: FailureReading | null;
  if (grpcCode && grpcCode !== 'OK') reading = readGrpc(span, grpcCode, words);
  else if (byStatus && byStatus.failure !== 'error') reading = byStatus;
  else if (httpStatus >= 400 && !byStatus) reading = null;
  // Envoy marks a try that it cut off itself with no flag and no status.
  else if (flags && !httpStatus && span.kind === 'client') reading = plain('cancelled');
  else reading = readWords(span, words, httpStatus) ?? plain('error');
  if (!reading) return NO_FAILURE;

  const code = grpcCode && grpcCode !== 'OK' ? grpcCode : httpStatus >= 400 ? `HTTP ${httpStatus}` : '';
  const said = words === String(httpStatus) ? '' : words;
  const detail = !code || said.includes(code) ? said : [code, said].filter(Boolean).join(' · ');
  return { ...reading, failureDetail: detail.slice(0, MAX_DETAIL) };
}
