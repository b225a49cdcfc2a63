import { endsRequest } from './apply-error-lines';
import type { ErrorLine, ErrorLineGroup, Sourced } from '../records';

const MAX_ATTEMPTS = 64;
/** Longer than any one attempt is likely to be allowed. */
const MAX_GAP_US = 15 * 60 * 1e6;
const MAX_REFUSAL_GAP_US = 4e6;
/** By default, ingress-nginx makes three attempts, and gives each 5 s to connect. */
const MAX_RECONNECTS = 3;
const MAX_RECONNECT_GAP_US = 6e6;

/**
 * A kept-alive connection carries many requests, so equal error lines may be retries or separate requests.
 * nginx tries each server once, so a repeated address starts a new request. ingress-nginx picks servers
 * in Lua and may repeat one: an unreachable server that fails again within a connect timeout is taken as a retry.
 */
export function continuesGroup(group: Sourced<ErrorLine>[], errorLine: ErrorLine): boolean {
  const previous = group.at(-1)?.record;
  if (!previous || endsRequest(previous) || group.length >= MAX_ATTEMPTS) return false;
  if (errorLine.product.errorLog?.logsLastFailureOnly) return false;
  const gapUs = errorLine.time.us - previous.time.us;
  if (gapUs > MAX_GAP_US) return false;
  if (errorLine.context?.requestId) return errorLine.context.requestId === previous.context?.requestId;
  // A refusal takes no time, so after a pause it belongs to a later request.
  if (errorLine.failure === 'unreachable' && gapUs > MAX_REFUSAL_GAP_US) return false;
  if (!group.some(({ record }) => record.address === errorLine.address)) return true;
  return (
    errorLine.product.errorLog?.mayRetrySameServer === true &&
    errorLine.phase === 'connect' &&
    gapUs <= MAX_RECONNECT_GAP_US &&
    group.length < MAX_RECONNECTS
  );
}

/** Equal for the error lines of one request. */
export const groupKeyOf = ({ record, origin }: Sourced<ErrorLine>): string =>
  `${origin.gateway} ${record.connection} ${record.client} ${record.method} ${record.target}`;

/** Groups error lines into those that seem to describe one request, each group in order of time. */
export function groupErrorLines(errorLines: Sourced<ErrorLine>[]): ErrorLineGroup[] {
  const groups: ErrorLineGroup[] = [];
  const open = new Map<string, ErrorLineGroup>();
  for (const errorLine of errorLines.toSorted((a, b) => a.record.time.us - b.record.time.us)) {
    const key = groupKeyOf(errorLine);
    const group = open.get(key);
    if (group && continuesGroup(group, errorLine.record)) {
      group.push(errorLine);
    } else {
      const started: ErrorLineGroup = [errorLine];
      open.set(key, started);
      groups.push(started);
    }
  }
  return groups;
}
