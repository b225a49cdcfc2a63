import { existsSync, readFileSync } from 'node:fs';
import { buildIfStale, installIfStale } from './freshness.js';
import { runTool } from './shell.js';
import { aptInstall, findChromium, requirePrograms, SEARCH_PATH } from './system-packages.js';

async function requireChromium() {
  const { chromium } = await import('@playwright/test');
  if (findChromium() || existsSync(chromium.executablePath())) return;
  // Ubuntu's package is only a pointer to a snap.
  const isDebian = existsSync('/etc/os-release') && /^ID=debian$/m.test(readFileSync('/etc/os-release', 'utf8'));
  if (isDebian && aptInstall(['chromium', 'fonts-liberation'])) return;
  console.error('Downloading Chromium. If that fails, install it yourself and set HOPWATCH_CHROMIUM to its path.');
  runTool('playwright', ['install', 'chromium']);
}

installIfStale();
requirePrograms({ nginx: 'nginx', openssl: 'openssl' });
await requireChromium();

runTool('eslint', ['.']);
// The build comes first because it writes the types that Next.js provides.
buildIfStale();
runTool('tsc', ['--noEmit']);
const env = { HOPWATCH_TEST_BUILT: '1', PATH: SEARCH_PATH };
runTool('vitest', ['run'], env);
runTool('playwright', ['test'], env);
