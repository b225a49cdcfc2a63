import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { openPage } from '../support/open-page';
import { otlpRecorder } from '../support/seed-recorder';
import { seedShop } from '../support/seed-shop';
import { startServer } from '../support/server';

// The first test needs an empty install, and seeds it for the others.
test.describe.configure({ mode: 'serial' });

let server, examples;
test.beforeAll(async () => void (server = await startServer()));
test.afterAll(() => server?.stop());

const headline = (page) => page.getByTestId('headline');
const requestRows = (page) => page.getByRole('group', { name: 'Requests' }).locator('tbody tr');

test('an empty install says what to send, and notices the first data', async ({ page }) => {
  await openPage(page, `${server.url}/reports`);
  await expect(headline(page)).toHaveText('Every week with requests gets a report.');
  await openPage(page, server.url);
  await expect(page.getByText(`OTEL_EXPORTER_OTLP_ENDPOINT=${server.otlpHttpUrl}`)).toBeVisible();
  await expect(page.getByText('log_format hopwatch')).toBeVisible();
  examples = await seedShop(server);
  await expect(headline(page)).toHaveText(/\d+% of \/add-to-cart time[sd] out; 100% of those wait(ed)? on supplier\./);
});

test('the headline leads to the requests behind it, and they to a verdict', async ({ page }) => {
  await openPage(page, server.url);
  await expect(page.getByRole('img', { name: 'Breaker supplier-stock opened in inventory' }).first()).toBeAttached();
  await expect(page.getByRole('img', { name: 'catalog 1.9.0 deployed' }).first()).toBeAttached();
  await expect(page.getByRole('region', { name: 'Open incidents' })).toContainText('supplier');
  await headline(page)
    .getByRole('link', { name: /supplier/ })
    .click();
  await expect(headline(page)).toHaveText(/requests timed out .* supplier \(at fault\) is to blame for all\./);
  await requestRows(page).first().getByRole('link').click();
  await expect(headline(page)).toHaveText(/^gateway gave up after 1\.0 s.*supplier/);
});

test('charts share a crosshair, and a drag zooms every page', async ({ page }) => {
  await openPage(page, `${server.url}/?service=gateway`);
  const { x, y, width } = await page.getByRole('application', { name: /^Latency/ }).boundingBox();
  await page.mouse.move(x + width * 0.7, y + 40);
  await expect(page.getByTestId('crosshair')).toHaveCount(4);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.9, y + 40, { steps: 3 });
  await page.mouse.up();
  await expect(page.getByRole('figure').getByRole('link', { name: 'What changed' })).toHaveAttribute(
    'href',
    /^\/compare\?.*from=20/,
  );
  await page.getByRole('link', { name: 'Zoom', exact: true }).click();
  await expect(page).toHaveURL(/from=20.*to=20/);

  const zoomed = Object.fromEntries(new URL(page.url()).searchParams);
  await page.getByRole('navigation', { name: 'Pages' }).getByRole('link', { name: 'Requests' }).click();
  await expect(page).toHaveURL(/\/requests/);
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toEqual({ ...zoomed, service: 'gateway' });
});

test('a click on a chart lists the requests of that minute', async ({ page }) => {
  await openPage(page, server.url);
  await page.getByRole('application', { name: /^Latency/ }).click();
  await expect(headline(page)).toHaveText(/^1[23] requests during/);
});

test('an attribute filter is suggested, applied, paged and exported', async ({ page }) => {
  await openPage(page, `${server.url}/requests`);
  await page.getByRole('combobox', { name: 'Filter by attribute' }).fill('tena');
  await page.getByRole('option', { name: 'tenant=', exact: true }).click();
  await page.getByRole('option', { name: 'tenant=acme' }).click();
  await expect(page.getByRole('link', { name: 'Remove the filter tenant=acme' })).toBeVisible();
  const count = parseInt(await headline(page).innerText());
  expect(count).toBeLessThan(250);

  await page.getByRole('link', { name: 'Next', exact: true }).click();
  await expect(page.getByText(`Page 2 of ${Math.ceil(count / 50)}`)).toBeVisible();
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Export CSV' }).click(),
  ]);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\r\n'),
  ).toHaveLength(count + 1);
});

test('a traceparent pasted anywhere opens its trace, and the palette finds a page', async ({ page }) => {
  const { traceId, spanId } = examples.retried;
  await openPage(page, `${server.url}/logs`);
  await page.evaluate((text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData('text', text);
    document.body.dispatchEvent(new ClipboardEvent('paste', { clipboardData, bubbles: true }));
  }, `traceparent: 00-${traceId}-${spanId}-01`);
  await expect(page).toHaveURL(new RegExp(`/traces/${traceId}`));

  await page.keyboard.press('Control+k');
  await page.getByRole('dialog').getByRole('combobox').fill('timed out');
  await page.keyboard.press('Enter');
  await expect(page).toHaveURL(/\/requests\?outcome=timeout/);
});

test('log text is searched, and stays text in the page and in a spreadsheet', async ({ page }) => {
  const recorder = otlpRecorder('log text');
  const body = '=1+1 <b>bold</b> needle';
  const start = Date.now() - 60_000;
  recorder.log(recorder.span(null, { service: 'mailer', name: 'send', start, ms: 5 }), start, 17, body);
  await recorder.sendTo(server);

  await openPage(page, `${server.url}/logs`);
  await page.getByRole('searchbox', { name: 'Search log text' }).fill('NEEDLE');
  await page.keyboard.press('Enter');
  await expect(headline(page)).toHaveText('1 log record in the last hour.');
  await expect(page.getByRole('list', { name: 'Log records' })).toContainText(body);
  expect(await (await fetch(`${server.url}/api/v1/logs.csv?q=needle`)).text()).toContain(`,'${body},`);
});

test('the time zone and the theme hold across pages', async ({ page }) => {
  await openPage(page, `${server.url}/requests`);
  await page.getByLabel('Time zone').selectOption('Asia/Tokyo');
  await page.getByRole('button', { name: 'Use the dark theme' }).click();
  await openPage(page, `${server.url}/logs?from=2026-01-05T00:00:00Z&to=2026-01-05T01:00:00Z`);
  await expect(headline(page)).toContainText('5 Jan 09:00 – 10:00');
  await expect(page.locator('html')).toHaveCSS('color-scheme', 'dark');
});

test('a bad time is named, and an empty range points to the data', async ({ page }) => {
  await openPage(page, `${server.url}/?from=yesterdayish`);
  await expect(page.getByText('"yesterdayish" is not a time')).toBeVisible();
  await openPage(page, `${server.url}/?from=2020-01-01&to=2020-01-02`);
  await page.getByRole('link', { name: 'Show that hour' }).click();
  await expect(headline(page)).toContainText('supplier');
});

test('counts from sampled traces are labelled as estimates', async ({ page }) => {
  const recorder = otlpRecorder('sampled');
  recorder.span(null, {
    service: 'search',
    name: 'find',
    kind: 'server',
    start: Date.now() - 60_000,
    ms: 5,
    traceState: 'ot=th:c',
  });
  await recorder.sendTo(server);
  await openPage(page, `${server.url}/?service=search`);
  await expect(page.getByRole('link', { name: /^Requests an estimated 4\b/ })).toBeVisible();
  await openPage(page, `${server.url}/requests?service=search`);
  await expect(page.getByText('They stand for an estimated 4 requests.')).toBeVisible();
});

test('a live page says so when it can no longer refresh', async ({ page }) => {
  await page.clock.install();
  await openPage(page, `${server.url}/logs`);
  await page.route('**/healthz', (route) => route.abort());
  await page.clock.fastForward(10_000);
  await expect(page.getByText('this page is out of date')).toBeVisible();
  await expect(headline(page)).toContainText('log records');
});
