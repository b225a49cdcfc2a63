import { defineConfig } from '@playwright/test';
import { findChromium } from './scripts/system-packages.js';

export default defineConfig({
  testDir: 'test/browser',
  // Runs from source that have their own Next.js folder must not clear each other's results.
  outputDir: `test-results/${process.env.HOPWATCH_NEXT_DIR ?? 'browser'}`,
  // Each spec starts a server of its own.
  workers: 1,
  timeout: 180_000,
  expect: { timeout: 30_000 },
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  use: { launchOptions: { executablePath: findChromium() }, screenshot: 'only-on-failure' },
});
