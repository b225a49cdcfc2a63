import { AxeBuilder } from '@axe-core/playwright';
import { expect, test } from '@playwright/test';
import { PAGE_GROUPS } from '../../components/shell/pages';
import { openPage } from '../support/open-page';
import { seedShop } from '../support/seed-shop';
import { startServer } from '../support/server';

let server, examples;
test.beforeAll(async () => {
  server = await startServer();
  examples = await seedShop(server, { perMinute: 6 });
});
test.afterAll(() => server?.stop());

/** What is wrong with the page as it stands, at both widths and in both themes. */
async function problemsOf(page) {
  const problems = [];
  for (const width of [1280, 375]) {
    await page.setViewportSize({ width, height: 800 });
    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    await expect.poll(overflow, { message: `sideways scroll at ${width} px` }).toBeLessThanOrEqual(0);
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      // A theme changes nothing but colours, so the other rules run once a width.
      const axe =
        colorScheme === 'light' ? new AxeBuilder({ page }) : new AxeBuilder({ page }).withRules('color-contrast');
      const { violations } = await axe.setLegacyMode().analyze();
      for (const { id, impact, nodes } of violations)
        if (impact === 'serious' || impact === 'critical')
          problems.push(`${width} px, ${colorScheme}: ${id} in ${nodes[0].html}`);
    }
  }
  return problems;
}

const PAGES = [
  ...PAGE_GROUPS.flat().map(({ label, path }) => [label, () => path]),
  ['A timed-out trace', () => `/traces/${examples.timeout.traceId}`],
  ['A retried trace', () => `/traces/${examples.retried.traceId}`],
];

for (const [name, path] of PAGES) {
  test(`${name} loads, fits a phone and has no serious axe violation`, async ({ page }) => {
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    expect((await openPage(page, `${server.url}${path()}?refresh=off`)).status()).toBe(200);
    await expect(page).toHaveTitle(/^[^·]+ · Hopwatch$/);
    await expect(page.getByText('This page could not load its data')).toHaveCount(0);
    expect(await problemsOf(page)).toEqual([]);
    expect(errors).toEqual([]);
  });
}

test('so do the command palette and the time range picker', async ({ page }) => {
  await openPage(page, `${server.url}/logs?refresh=off&q=nothing-has-this`);
  await page.getByRole('button', { name: /^Time range/ }).click();
  expect(await problemsOf(page)).toEqual([]);
  await page.getByRole('button', { name: /^Jump to/ }).click();
  await expect(page.getByRole('dialog')).toBeVisible();
  expect(await problemsOf(page)).toEqual([]);
});
