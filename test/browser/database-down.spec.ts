import { rmSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { PAGE_GROUPS } from '../../components/shell/pages';
import { startBridge } from '../support/clickhouse-bridge';
import { openPage } from '../support/open-page';
import { startServer, tempDir } from '../support/server';

let directory, bridge, server;
test.beforeAll(async () => {
  directory = tempDir();
  bridge = await startBridge(directory);
  server = await startServer({ env: { HOPWATCH_CLICKHOUSE_URL: new URL('/hopwatch', bridge.url).href } });
});
test.afterAll(async () => {
  bridge.down = false;
  await server?.stop();
  await bridge.stop();
  rmSync(directory, { recursive: true, force: true });
});

test('with the database down, every page stays up and says so, and recovers on a retry', async ({ page }) => {
  bridge.down = true;
  for (const { path } of [...PAGE_GROUPS.flat(), { path: `/traces/${'1'.repeat(32)}` }]) {
    expect((await page.goto(server.url + path)).status(), path).toBe(200);
    await expect(page.getByRole('main'), path).toContainText(/(database|ClickHouse) (is|cannot|could not|did not)/i);
  }
  await openPage(page, `${server.url}/?refresh=off`);
  bridge.down = false;
  await page.getByRole('button', { name: 'Try again' }).click();
  await expect(page.getByText('Waiting for the first data')).toBeVisible();
});
