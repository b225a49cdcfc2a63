import type { GatewayRequest } from '@/lib/gateway/records';
import { pathOf } from '@/lib/gateway/target';
import { mayHoldSecret, redactText } from '@/lib/telemetry/redact-text';
import { templatePath } from '@/lib/telemetry/route-template';

const NO_PARAMETERS = new Set<string>();

/** The route that the line's spans would have, once they are redacted. */
export function routeOfLine({ target }: GatewayRequest): string {
  const route = templatePath(pathOf(target));
  return mayHoldSecret(route) ? redactText(route, NO_PARAMETERS) : route;
}
