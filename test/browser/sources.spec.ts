import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@playwright/test';
import { accessLine, errorLine, text } from '../sources/lines';
import { openPage } from '../support/open-page';
import { fixture } from '../support/samples';
import { startServer, tempDir } from '../support/server';

const SLOWLY = { timeout: 90_000 };
const dir = tempDir();
let server;

test.beforeAll(async () => {
  const followed = accessLine({ second: -86_400, path: '/followed?token=s3cret' });
  writeFileSync(join(dir, 'access.log'), text('<img src=x onerror=alert(1)> password=s3cret', followed));
  server = await startServer({ config: { sources: { files: [{ paths: [join(dir, '*.log')] }] } } });
});

test.afterAll(async () => {
  await server?.stop();
  rmSync(dir, { recursive: true });
});

const open = (page) => openPage(page, `${server.url}/sources`);

test("shows a source's format, rate, last line and rejected lines, redacted", async ({ page }) => {
  await open(page);
  const source = page.getByRole('list', { name: 'Live sources' });
  await expect(source).toContainText('nginx-combined', SLOWLY);
  await expect(source).toContainText(/Rate\d\/min/);
  await expect(source).toContainText('GET /followed?token=REDACTED');
  await expect(source).toContainText(/1 line rejected.*no known log format.*<img src=x/);
  expect(await page.content()).not.toContain('s3cret');
});

test('imports dropped files from years ago, and links to their time range', async ({ page }) => {
  await open(page);
  const files = {
    'access.log.gz': [...gzipSync(text(accessLine(), accessLine(), accessLine({ status: 504 }), 'noise?'))],
    'error.log': [...Buffer.from(errorLine())],
  };
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    for (const [name, bytes] of Object.entries(files)) transfer.items.add(new File([new Uint8Array(bytes)], name));
    return transfer;
  }, files);
  await page.getByText('Drop files here').dispatchEvent('drop', { dataTransfer });

  const result = page.getByRole('status').filter({ hasText: 'Imported 4 lines' });
  await expect(result).toContainText(/assumed UTC.*older than the retention.*access\.log\.gz, line 4/, SLOWLY);
  await expect(page.getByRole('list', { name: 'Latest imports' })).toContainText('access.log.gz, error.log', SLOWLY);
  await expect
    .poll(() => server.getJson('/api/v1/summary?from=2024-05-06&to=2024-05-07'), SLOWLY)
    .toMatchObject({ requests: 3, timeouts: 1, culprits: [{ service: '10.0.1.1:80' }] });
  await result.getByRole('link', { name: /Open 6 May 12:00/ }).click();
  await expect(page).toHaveURL(/from=2024-05-06T12:00:00Z&to=2024-05-06T12:01:00Z/, SLOWLY);
  await expect(page.getByTestId('headline')).toContainText('10.0.1.1:80');
});

test('imports pasted lines and chosen files, and explains a bad setting', async ({ page }) => {
  await open(page);
  await page.getByLabel('Or paste lines').fill(readFileSync(fixture('gateway-timeouts/haproxy.log'), 'utf8'));
  await page.getByText('Gateway name, time zone and log format').click();
  await page.getByLabel('Time zone', { exact: true }).last().fill('Mars/Olympus');
  await page.getByRole('button', { name: 'Import pasted lines' }).click();
  await expect(page.getByRole('alert').filter({ hasText: 'Mars/Olympus' })).toBeVisible(SLOWLY);

  await page.getByLabel('Time zone', { exact: true }).last().fill('Europe/Berlin');
  await page.getByRole('button', { name: 'Import pasted lines' }).click();
  await expect(page.getByRole('status').filter({ hasText: /haproxy.*assumed Europe\/Berlin/ })).toBeVisible(SLOWLY);

  await page.locator('input[type=file]').setInputFiles(fixture('injected-faults/deep-slow-query.traced.otlp.json'));
  await expect(page.getByRole('status').filter({ hasText: /Imported \d+ spans \(otlp\)/ })).toBeVisible(SLOWLY);
});
