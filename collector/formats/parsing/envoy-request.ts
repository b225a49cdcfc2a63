import { asRequestEnding, asTryEnding, endingOfStatus, SUCCEEDED } from '@/lib/gateway/endings';
import { hintToNameHop } from '@/lib/gateway/hints';
import type { Attempt, Ending, GatewayRequest, LoggedTime, TraceContext } from '@/lib/gateway/records';
import { peerOfEnvoyCluster, readEnvoyResponse } from '@/lib/telemetry/envoy-response';
import { hostOf } from '@/lib/telemetry/url';
import { clampTries, earlierTries, MAX_TRIES } from './unlogged-tries';

export interface EnvoyFields {
  isIstio: boolean;
  time: LoggedTime;
  method: string;
  target: string;
  authority: string;
  client: string;
  status: number;
  flags: string;
  /** Code details and the transport failure reason. */
  details: string;
  grpcStatus?: string;
  bytesSent: number | null;
  durationMs: number | null;
  /** Set only once the upstream's headers came. */
  serviceMs: number | null;
  upstreamHost: string;
  cluster: string;
  attemptCount?: number | null;
  hostsAttempted?: string;
  context: TraceContext | undefined;
}

const COUNT_TRIES =
  'Envoy retried, but this log does not count the tries. Add to its format: %UPSTREAM_REQUEST_ATTEMPT_COUNT%';

/** With no code details, the size of Envoy's own error page still tells some causes apart. */
function detailsOfLocalReply({ flags, status, bytesSent, serviceMs }: EnvoyFields): string {
  if (serviceMs !== null) return '';
  if (status === 504 && !flags && bytesSent === 'downstream duration timeout'.length) return 'max_duration_timeout';
  return flags.includes('UF') && (bytesSent === 98 || bytesSent === 121) ? 'remote_connection_failure' : '';
}

function endingOf(fields: EnvoyFields, tries: number): Ending {
  const { flags, status, durationMs, serviceMs, grpcStatus = '' } = fields;
  const details = fields.details || detailsOfLocalReply(fields);
  const detail = [flags, details === 'via_upstream' ? '' : details].filter(Boolean).join(' ');
  // Retries that were refused at once still add up their pauses.
  const tryMs = (durationMs ?? 0) / (tries > 0 ? tries : flags.includes('URX') ? 2 : 1);
  const reading = flags || details !== 'via_upstream' ? readEnvoyResponse({ flags, details, status, tryMs }) : null;
  if (reading) {
    // A gRPC call that times out is a 200 too, but with no answer from the upstream.
    const brokeOff =
      reading.phase === 'response' &&
      status > 0 &&
      status < 400 &&
      (serviceMs !== null || (fields.bytesSent ?? 0) > 0 || fields.method !== 'POST');
    const isUnanswered =
      reading.phase === 'body' &&
      serviceMs === null &&
      fields.bytesSent === 0 &&
      fields.method === 'POST' &&
      reading.failure === 'timeout';
    return { failure: reading.failure, phase: brokeOff ? 'body' : isUnanswered ? 'response' : reading.phase, detail };
  }
  if (/^(4|deadline_?exceeded)$/i.test(grpcStatus))
    return { failure: 'relayed-timeout', phase: 'deadline', detail: 'gRPC DEADLINE_EXCEEDED' };
  if (/^(2|13|14|15|unknown|internal|unavailable|data_?loss)$/i.test(grpcStatus))
    return { failure: 'error', phase: 'unknown', detail: `gRPC status ${grpcStatus}` };
  const byStatus = endingOfStatus(status);
  return byStatus === SUCCEEDED ? byStatus : { ...byStatus, detail };
}

/** `tcp://` is from old versions; `envoy://connect_originate/` from Istio's ambient mode. */
const addressOf = (host: string): string => host.replace(/^(?:tcp:\/\/|envoy:\/\/[\w-]{1,64}\/(?=.))/, '');

function attemptsOf(fields: EnvoyFields, ending: Ending, tries: number): Attempt[] {
  const address = addressOf(fields.upstreamHost);
  const isInbound = fields.cluster.startsWith('inbound|');
  const peer = peerOfEnvoyCluster(fields.cluster) || (isInbound ? hostOf(fields.authority) : '');
  const wasAnsweredLocally = !address && (ending.failure === 'none' || /\b(RL|FI|OM|UAEX)\b/.test(fields.flags));
  if ((!address && !peer) || wasAnsweredLocally) return [];

  const isUpstreamsAnswer =
    ending.phase === 'body' ||
    ['none', 'relayed-timeout'].includes(ending.failure) ||
    (ending.failure === 'error' && ending.phase === 'unknown');
  const { failure, phase, detail } = asTryEnding(ending);
  const last = {
    failure,
    phase,
    detail,
    address,
    peer,
    status: isUpstreamsAnswer ? fields.status : 0,
    durationMs: null,
    headerMs: tries > 1 ? undefined : (fields.serviceMs ?? undefined),
  };
  if (tries <= 1) return [last];
  // A policy retries one kind of failure, so tries that were all used up probably ended alike.
  const repeats = /URX|RetryLimit/.test(fields.flags) || /per_try/.test(fields.details);
  const earlier = earlierTries(tries - 1, repeats ? last : { failure: 'error', phase: 'unknown' }, { peer });
  // A host is listed once, and only if it was reached.
  const hosts = fields.hostsAttempted?.split(',', MAX_TRIES).map(addressOf) ?? [];
  earlier.forEach((attempt, index) => {
    attempt.address = (hosts.length === tries ? hosts[index] : hosts.length === 1 && repeats ? hosts[0] : '') ?? '';
  });
  return [...earlier, last];
}

/** Envoy's and Istio's access records, as text or JSON, end up here. */
export function envoyRequest(fields: EnvoyFields): GatewayRequest {
  const { time, durationMs, method, target, client, status, attemptCount, context } = fields;
  const tries = typeof attemptCount === 'number' ? clampTries(attemptCount) : -1;
  const ending = endingOf(fields, tries);
  const attempts = attemptsOf(fields, ending, tries);
  const isUncounted = tries < 0 && /URX|RetryLimit/.test(fields.flags);
  return {
    type: 'request',
    product: fields.isIstio ? 'istio' : 'envoy',
    time,
    timeMarks: 'start',
    durationMs,
    method,
    target,
    host: fields.authority,
    client,
    status,
    bytesSent: fields.bytesSent ?? undefined,
    attempts,
    attemptCount: tries,
    ending: asRequestEnding(ending),
    context,
    hint: attempts.length === 0 && !fields.isIstio ? hintToNameHop('envoy') : isUncounted ? COUNT_TRIES : undefined,
  };
}
