import { countOf } from '../format';
import type { Incident } from './incident';

/** `inventory → supplier`. */
export function hopName({ caller, service }: Pick<Incident, 'caller' | 'service'>): string {
  if (!service) return 'an unnamed upstream';
  return caller && caller !== service ? `${caller} → ${service}` : service;
}

/** `/add-to-cart and 2 other routes`. */
export function routesInWords({ routes }: Pick<Incident, 'routes'>): string {
  const [first = '', ...others] = new Set(routes.map(({ route }) => route || 'an unnamed route'));
  if (others.length > 1) return `${first} and ${countOf(others.length, 'other route')}`;
  return [first, ...others].join(' and ');
}
