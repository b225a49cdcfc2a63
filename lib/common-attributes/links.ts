import { requestsLink, type RequestParams, type Scope } from '../links';
import type { ServiceAttribute } from './common-attribute';

/** The requests in scope that have a value of an attribute. */
export function attributeLink(
  scope: Scope,
  attribute: ServiceAttribute,
  value: string,
  filters: RequestParams,
): string {
  // With a service chosen, the Requests page reads a field from that service's own span only.
  const isElsewhere =
    attribute.source === 'field' && (attribute.service !== scope.service || attribute.key === 'address');
  const within = isElsewhere && scope.service ? { ...scope, service: undefined, route: undefined } : scope;
  return requestsLink(within, { ...filters, attr: [`${attribute.key}=${value}`] });
}
