import type { Failure, Phase } from './span';

export interface FailureReading {
  failure: Failure;
  phase: Phase;
}

const SHORT_FLAGS = new Map([
  ['UpstreamRequestTimeout', 'UT'],
  ['UpstreamRetryLimitExceeded', 'URX'],
  ['UpstreamOverflow', 'UO'],
  ['UpstreamConnectionFailure', 'UF'],
  ['NoHealthyUpstream', 'UH'],
  ['UpstreamConnectionTermination', 'UC'],
  ['UpstreamRemoteReset', 'UR'],
  ['LocalReset', 'LR'],
  ['DownstreamConnectionTermination', 'DC'],
  ['DownstreamRemoteReset', 'DR'],
  ['StreamIdleTimeout', 'SI'],
  ['UpstreamMaxStreamDurationReached', 'UMSDR'],
  ['DurationTimeout', 'DT'],
  ['DnsResolutionFailed', 'DF'],
  ['OverloadManagerTerminated', 'OM'],
  ['RateLimited', 'RL'],
  ['UpstreamProtocolError', 'UPE'],
  ['NoClusterFound', 'NC'],
]);

/** A refusal comes back within a round trip; a connect that failed after this long ran into its timer. */
const SILENT_CONNECT_MS = 200;

function timerPhase(flags: Set<string>, details: string, status: number): Phase | undefined {
  if (flags.has('UT') || /response_timeout|per_try_(idle_)?timeout/.test(details)) {
    if (details.includes('{connecting}')) return 'connect';
    return details.includes('{sending_request}') ? 'send' : 'response';
  }
  if (flags.has('SI') || details.includes('stream_idle_timeout')) {
    if (status === 408) return 'send';
    return status > 0 && status < 400 ? 'body' : 'response';
  }
  if (details.includes('request_overall_timeout')) return 'send';
  const hitDurationLimit = /max_stream_duration_reached|duration_timeout/.test(details);
  return flags.has('UMSDR') || flags.has('DT') || hitDurationLimit ? 'deadline' : undefined;
}

/**
 * What Envoy's response flags and code details say; null if they report no failure.
 * `details` may also hold the transport failure reason. `tryMs` is the length of one try, where known.
 */
export function readEnvoyResponse(response: {
  flags: string;
  details: string;
  status: number;
  tryMs?: number;
}): FailureReading | null {
  const { details, status, tryMs = 0 } = response;
  const flags = new Set(response.flags.split(',').map((flag) => SHORT_FLAGS.get(flag) ?? flag));

  const phase = timerPhase(flags, details, status);
  if (phase) return { failure: 'timeout', phase };
  if (flags.has('DC') || flags.has('DR') || details.includes('downstream_remote_disconnect')) {
    return { failure: 'abandoned', phase: status ? 'body' : 'response' };
  }
  // UO also marks a retry that the retry limit refused; then the upstream's own answer went out.
  if ((flags.has('UO') && details !== 'via_upstream') || flags.has('RL') || flags.has('OM')) {
    return { failure: 'rejected', phase: 'queue' };
  }
  if (flags.has('UF') || /connection_(failure|timeout)/.test(details)) {
    const refused = /refused|error:?[ _]111|TLS|remote_connection_failure/i.test(details);
    const timedOut = /timeout/.test(details) || (!refused && tryMs >= SILENT_CONNECT_MS);
    return { failure: timedOut ? 'timeout' : 'unreachable', phase: 'connect' };
  }
  if (flags.has('DF')) return { failure: 'unreachable', phase: 'dns' };
  if (flags.has('UH') || details.includes('no_healthy_upstream')) return { failure: 'unreachable', phase: 'connect' };
  if (['UC', 'UR', 'LR', 'UPE', 'NC'].some((flag) => flags.has(flag))) {
    return { failure: 'error', phase: status > 0 && status < 400 ? 'body' : 'response' };
  }
  return null;
}

/** `outbound|9080|v1|reviews.shop.svc.cluster.local` gives `reviews.shop`. Empty for a sidecar's own application. */
export function peerOfEnvoyCluster(cluster: string): string {
  if (!cluster || cluster === '-') return '';
  const host = cluster.includes('|') ? (cluster.split('|')[3] ?? '') : cluster;
  return host.replace(/;$/, '').replace(/\.svc\.cluster\.local$/, '');
}
