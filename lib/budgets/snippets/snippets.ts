import type { Attributes } from '@/lib/telemetry/span';
import type { Hop } from '../budgets';
import { longestLimit } from '../limits';
import type { PlannedLimit, Snippet } from '../plan/plan';
import { worstCaseMs, type Setting } from '../setting';
import { envoy, haproxy, ingressNginx, istio, kong, nginx } from './gateways';
import { cockatiel, opossum, polly, resilience4j } from './libraries';
import type { SnippetWriter } from './snippet-input';

const LIBRARIES = { polly, resilience4j, opossum, cockatiel };
export const LIBRARIES_WITH_SNIPPETS = Object.keys(LIBRARIES);

/** By the name of a gateway product, or of the library in a resilience event. */
const WRITERS = new Map<string, SnippetWriter>(
  Object.entries({ nginx, 'ingress-nginx': ingressNginx, envoy, istio, haproxy, kong, ...LIBRARIES }),
);

/** Which product wrote a gateway's span or log line. Empty if nothing says. */
export function gatewayProductOf({ resource, scope }: { resource: Attributes; scope: string }): string {
  if (Object.keys(resource).some((key) => key.startsWith('istio.'))) return 'istio';
  const product = resource['gateway.product'] ?? scope.replace(/-internal$/, '');
  return typeof product === 'string' ? product : '';
}

/** Names come from telemetry. On one line, a name cannot end its comment and become configuration. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ');

/** Null if there is no snippet for what the caller uses. The plan's instruction in words must do then. */
export function snippetFor(
  { callee, client, limits }: Pick<Hop, 'callee' | 'client' | 'limits'>,
  limit: Setting & Pick<PlannedLimit, 'current' | 'totalMs'>,
  writes: boolean,
): Snippet | null {
  const writer = client && WRITERS.get(client.name);
  if (!writer) return null;
  const timeoutMs = Math.round(limit.timeoutMs);
  const { attempts, backoffMs } = limit;
  const lines = writer.lines({
    timeoutMs,
    attempts,
    backoffMs,
    writes,
    callee: oneLine(callee),
    name: oneLine(client.policy || callee),
    totalMs: Math.round(Math.min(worstCaseMs(limit), limit.totalMs ?? Infinity)),
    connectMs: Math.round(Math.min(timeoutMs, longestLimit(limits, 'connect')?.ms ?? Infinity)),
    setsRetries: attempts > 1 || limit.current.attempts > 1,
  });
  return { label: writer.label, text: lines.filter(Boolean).join('\n') };
}
