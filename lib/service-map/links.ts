import { pageLink, serviceLink, type Scope } from '../links';

/** The page of the calls from `caller` to `service`; the service's own page if nobody else called it. */
export function hopLink(caller: string, service: string, scope: Scope = {}): string {
  if (!caller || caller === service) return serviceLink(service, scope);
  return pageLink('/hops', { caller, callee: service }, scope, { service: null, route: null });
}

/** The map, with one node selected. */
export const mapLink = (node: string | undefined, scope: Scope = {}): string =>
  pageLink('/map', scope, { node, service: null, route: null });
