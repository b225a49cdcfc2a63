import { expect, test } from '@playwright/test';
import { denseHour, FAILING_DATABASE, WAITING_SERVICE } from '../../bench/data/dense-hour';
import { httpSender } from '../../bench/harness/senders';
import { inLanes } from '../../bench/harness/timing';
import { startServer } from '../support/server';

// Four in ten spans are requests, so this is just over what makes a range busy.
const SPANS = 580_000;
const HOUR = 3_600_000;
let server;

test.describe.configure({ mode: 'serial' });

test.beforeAll(async () => {
  test.setTimeout(300_000);
  server = await startServer();
  const toMs = Date.now();
  await inLanes(4, denseHour(SPANS, { fromMs: toMs - HOUR, toMs }, 4096), httpSender(server));
  const undiagnosed = async () => {
    const { timeouts, culprits } = await server.getJson('/api/v1/summary?from=now-2h');
    return culprits.reduce((left, culprit) => left - culprit.timeouts, timeouts);
  };
  await expect.poll(undiagnosed, { timeout: 120_000 }).toBe(0);
});
test.afterAll(() => server?.stop());

const htmlOf = async (path) => (await fetch(server.url + path)).text();

test('the headline is sent before the slow cards, and they then take their places', async ({ page }) => {
  const path = `/services/${FAILING_DATABASE}?from=now-2h`;
  const html = await htmlOf(path);
  const order = ['data-testid="headline"', 'Loading the instances', 'By calling instance'].map((text) =>
    html.indexOf(text),
  );
  expect(order[0]).toBeGreaterThan(0);
  expect(order).toEqual(order.toSorted((a, b) => a - b));

  await page.goto(server.url + path);
  await expect(page.getByTestId('headline')).toContainText(FAILING_DATABASE);
  await expect(page.getByRole('heading', { name: 'By calling instance' })).toBeVisible();
  await expect(page.getByText(/^Loading|Could not load/)).toHaveCount(0);
});

test('a search lists its requests first, and then counts them exactly', async ({ page }) => {
  const { requests } = await server.getJson('/api/v1/summary?from=now-2h&route=/carts/:id');
  const path = '/requests?from=now-2h&attr=db.query.text~from%20CARTS';
  expect(await htmlOf(path)).toContain('Counting the requests that match');
  await page.goto(server.url + path);
  await expect(page.getByTestId('headline')).toContainText(`${requests.toLocaleString('en')} requests`);
});

test('the way from the overview to the incident and its hop works on shared renders', async ({ page }) => {
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  for (let reader = 0; reader < 2; reader++) {
    await page.goto(`${server.url}/?from=now-2h`);
    await expect(page.getByTestId('headline')).toContainText(FAILING_DATABASE);
    await page.getByRole('link', { name: 'See why' }).click();
    await expect(page.getByRole('heading', { name: 'Affected routes', exact: true })).toBeVisible();
    await page.getByTestId('headline').getByRole('link').first().click();
    await expect(page.getByRole('heading', { level: 1 })).toHaveText(`${WAITING_SERVICE} → ${FAILING_DATABASE}`);
  }
  expect(errors).toEqual([]);
});

test('a shared page catches up with new requests', async () => {
  const path = '/services?from=now-2h';
  expect(await htmlOf(path)).not.toContain('newcomer');
  const nanos = (ms) => `${Date.now() - 1000 + ms}000000`;
  const span = { traceId: 'ab'.repeat(16), spanId: 'ab'.repeat(8), name: 'GET /', kind: 2 };
  const resource = { attributes: [{ key: 'service.name', value: { stringValue: 'newcomer' } }] };
  const spans = [{ ...span, startTimeUnixNano: nanos(0), endTimeUnixNano: nanos(5) }];
  await server.sendTraces({ resourceSpans: [{ resource, scopeSpans: [{ spans }] }] });
  await expect.poll(() => htmlOf(path), { timeout: 90_000 }).toContain('newcomer');
});
