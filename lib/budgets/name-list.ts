import { distinctSorted } from '../collections';

const MOST_NAMES = 3;

/** `a, b, c and 4 more`. */
export function listNames(names: string[]): string {
  const distinct = distinctSorted(names);
  const more = distinct.length - MOST_NAMES;
  return `${distinct.slice(0, MOST_NAMES).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

export const listRoutes = (routes: { route: string }[]): string =>
  listNames(routes.map(({ route }) => route || 'requests with no route'));
