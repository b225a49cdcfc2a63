import type { ResilienceEvent } from '@/lib/resilience/event';
import { systemOfUnnamedDatabase } from '@/lib/telemetry/diagnosed-attributes';
import type { CulpritHop } from '../culprit/analysis';
import type { SpanNode } from '../diagnosis';
import { answerOf, calleeOf } from '../tree/node';
import type { Culprit } from '../verdict';

/** `supplier (192.0.2.7:80)`, or just the name where the address adds nothing. */
export function nameWithAddress({ service, address }: Pick<Culprit, 'service' | 'address'>): string {
  return address && address !== service && !address.startsWith(`${service}:`) ? `${service} (${address})` : service;
}

/** `postgresql (192.0.2.5:5432)` for a database that has no name but its address. Otherwise just the name. */
export const nameWithSystem = ({ service, system }: Pick<Culprit, 'service' | 'system'>): string =>
  system ? `${system} (${service})` : service;

/** The same for whom a call went to. */
export const targetOf = (call: SpanNode): string =>
  nameWithSystem({ service: calleeOf(call), system: systemOfUnnamedDatabase(call.span) }) || 'its upstream';

/** What a library's policy guards. */
export const targetOfEvent = ({ target, policy }: ResilienceEvent): string => target || policy || 'a dependency';

/** What a library retried. Empty if its event names neither a dependency nor a policy. */
export const retriedWorkOf = ({ target, policy }: ResilienceEvent): string =>
  target || (policy && `the work under its policy "${policy}"`);

/** `catalog (catalog-7d9f)`, or just the name where no span of the culprit names its instance. */
export function nameWithInstance({ service }: Culprit, hop: CulpritHop | null): string {
  const instance = hop && [answerOf(hop.node), hop.node].find((node) => node?.span.service === service)?.span.instance;
  return instance ? `${service} (${instance})` : service;
}

/** The span's own words for its failure, ready to follow a sentence's last word. */
export const failureInBrackets = ({ span }: SpanNode): string => (span.failureDetail ? ` (${span.failureDetail})` : '');
