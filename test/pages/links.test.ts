import { expect, test } from 'vitest';
import { looksLikeId, parseJumpTarget } from '@/lib/jump-target';
import { pageLink, requestsLink, serviceLink, withRange } from '@/lib/links';

const ID = 'ed3ce658e0bf61a927a28906530ea746';

test('later layers of a link override, and remove, earlier ones', () => {
  const query = new URLSearchParams('attr=a&attr=b&page=3&service=x');
  expect(pageLink('/requests', query, { page: null, service: 'y' })).toBe('/requests?attr=a&attr=b&service=y');
  expect(withRange({ from: 'now-1h' }, { fromMs: 0, toMs: 1500 })).toEqual({
    from: '1970-01-01T00:00:00Z',
    to: '1970-01-01T00:00:01.500Z',
  });
});

test("telemetry's text stays one value of a link", () => {
  const route = '/a b&outcome=ok#%2F+é';
  expect([...new URL(requestsLink({ route }), 'http://localhost').searchParams]).toEqual([['route', route]]);
  expect(serviceLink('team/a?b')).toBe('/services/team%2Fa%3Fb');
});

test.each([
  [` ${ID}\n`, { id: ID }],
  [`00-${ID}-e31ef24a0b696b53-01`, { id: ID }],
  [`traceparent: 00-${ID}-e31ef24a0b696b53-01`, { id: ID }],
  [`"trace_id": "${ID}",`, { id: ID }],
  ['X-Request-ID: req-4711-abc', { id: 'req-4711-abc' }],
  [`https://hopwatch.example.com/traces/${ID}?span=e31ef24a0b696b53`, { id: ID, spanId: 'e31ef24a0b696b53' }],
])('pasting %j jumps', (text, target) => {
  expect(parseJumpTarget(text)).toEqual(target);
  expect(looksLikeId(text)).toBe(true);
});

test('pasting words does not jump', () => {
  expect(['', 'inventory', 'order 12345678 failed', '/orders/12345678'].filter(looksLikeId)).toEqual([]);
});
