import { expect, test } from '@playwright/test';
import { startShop } from '@/demo/shop';
import { openPage } from '../support/open-page';
import { startReceiver } from '../support/receivers';
import { startServer } from '../support/server';

const PATIENTLY = { timeout: 120_000, intervals: [250] };

let server, shop, receiver;

test.describe.configure({ mode: 'serial' });

test.beforeAll(async () => {
  receiver = await startReceiver();
  server = await startServer({
    env: { ON_CALL_URL: `${receiver.url}/hook/s3cr3t` },
    config: {
      receivers: [{ name: 'on-call', type: 'webhook', url: '${ON_CALL_URL}' }],
      alerts: {
        interval: '1s',
        rules: [
          {
            name: 'cart-timeouts',
            signal: 'timeout_rate',
            service: 'gateway',
            above: 0.05,
            window: '15m',
            notify: ['on-call'],
          },
        ],
      },
    },
  });
  shop = await startShop({ otlpHttpUrl: server.otlpHttpUrl });
});

test.afterAll(async () => {
  await shop?.stop();
  await server?.stop();
  receiver?.stop();
});

test('real timeouts page someone, whose link opens on the culprit', async ({ page }) => {
  await shop.setFault('slow-supplier');
  await shop.send(3);
  await expect.poll(() => receiver.received.length, PATIENTLY).toBe(1);
  const { json: alert } = receiver.received[0];
  expect(alert).toMatchObject({
    rule: 'cart-timeouts',
    status: 'firing',
    culprit: { service: 'supplier', caller: 'inventory' },
  });

  await openPage(page, alert.traces[0].url);
  await expect(page.getByTestId('headline')).toContainText('supplier');
  await expect(page.locator('[aria-selected="true"]')).toContainText('supplier');
  await openPage(page, alert.dashboardUrl);
  await expect(page.getByTestId('headline')).toContainText('supplier');
});

test('the page shows the alert and its delivery, sends a test and silences, and never shows the address', async ({
  page,
}) => {
  await openPage(page, `${server.url}/alerts`);
  await expect(page.getByTestId('headline')).toHaveText('cart-timeouts is firing; inventory → supplier is at fault.');
  await page.getByRole('button', { name: 'Send test' }).click();
  await expect(page.getByRole('group', { name: 'Deliveries' }).getByText('delivered')).toHaveCount(2);
  await page.getByRole('button', { name: 'Silence for 1 h' }).click();
  await expect(page.getByRole('group', { name: 'Silences' })).toContainText('cart-timeouts, gateway');

  const shown = (await page.content()) + JSON.stringify(await server.getJson('/api/v1/alerts')) + server.output();
  expect(shown).not.toContain('s3cr3t');
  expect(receiver.received.filter(({ json }) => !json.test)).toHaveLength(1);
});

test('a rule from the form is previewed, saved, evaluated and deleted', async ({ page }) => {
  await openPage(page, `${server.url}/alerts/rule`);
  await page.getByLabel('Signal').selectOption('p99');
  await page.getByLabel('Over a window of').fill('15m');
  await expect(page.getByText('It would have fired 1 time.')).toBeVisible();
  await page.getByLabel('Is above').fill('60000');
  await expect(page.getByText('It would not have fired.')).toBeVisible();
  await page.getByLabel('Name').fill('slow / 100%');
  await page.getByRole('button', { name: 'Save rule' }).click();

  const row = page.getByRole('row').filter({ hasText: 'slow / 100%' });
  await expect(row).toContainText('p99 latency of the entry services above 60 s over 15m');
  await expect.poll(async () => (await server.getJson('/api/v1/alerts')).rules[1].status?.state, PATIENTLY).toBe('ok');
  page.on('dialog', (dialog) => dialog.accept());
  await row.getByRole('button', { name: 'Delete' }).click();
  await expect(row).toHaveCount(0);
});
