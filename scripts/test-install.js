// Installs Hopwatch outside the checkout, from `npm pack`'s tarball and from a git URL, and looks at a diagnosed 504
// in a browser. Both use the last commit. Name `tarball` or `git` to check only that one.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { installIfStale } from './freshness.js';
import { fail, ROOT } from './shell.js';
import { findChromium } from './system-packages.js';

installIfStale();
const { chromium, expect } = await import('@playwright/test');

const scratch = mkdtempSync(join(tmpdir(), 'hopwatch-install-'));
const runIn = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: ['ignore', 'inherit', 'inherit'] });

const SOURCES = {
  tarball() {
    const clone = join(scratch, 'clone');
    runIn(scratch, 'git', 'clone', '--quiet', ROOT, clone);
    runIn(clone, 'npm', 'pack', '--loglevel', 'warn', '--pack-destination', scratch);
    // The package must not lean on the folder that it was built in.
    rmSync(clone, { recursive: true });
    return join(
      scratch,
      readdirSync(scratch).find((file) => file.endsWith('.tgz')),
    );
  },
  git: () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`,
};

async function dashboardUrl(server) {
  for await (const line of createInterface(server.stdout)) {
    const url = /Dashboard +(\S+)/.exec(line)?.[1];
    if (url) return url;
  }
  throw new Error('hopwatch serve ended before it was ready.');
}

async function seeDiagnosis(url) {
  const browser = await chromium.launch({ executablePath: findChromium() });
  try {
    const page = await browser.newPage();
    const broken = [];
    page.on('response', (response) => response.status() >= 400 && broken.push(response.url()));
    page.on('pageerror', (error) => broken.push(error.message));
    const culprits = async () => (await (await fetch(`${url}/api/v1/summary`)).json()).culprits;
    await expect.poll(culprits, { timeout: 180_000 }).toContainEqual(expect.objectContaining({ service: 'supplier' }));
    const { exampleTraceId } = (await culprits()).find(({ service }) => service === 'supplier');
    await page.goto(`${url}/traces/${exampleTraceId}`);
    await expect(page.getByTestId('headline')).toContainText('supplier');
    await expect(page.getByRole('treeitem').first()).toBeVisible({ timeout: 60_000 });
    expect(broken).toEqual([]);
    return await page.getByTestId('headline').innerText();
  } finally {
    await browser.close();
  }
}

async function check(name) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  runIn(project, 'npm', 'install', '--no-audit', '--no-fund', SOURCES[name]());

  const freePorts = ['--port', '0', '--otlp-http-port', '0', '--otlp-grpc-port', '0'];
  const server = spawn(join(project, 'node_modules/.bin/hopwatch'), ['serve', '--demo', ...freePorts], {
    cwd: project,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(server, 'exit');
  try {
    console.log(`ok, from ${name}: ${await seeDiagnosis(await dashboardUrl(server))}`);
  } finally {
    server.kill();
    await exited;
  }
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES);
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
if (!names.every((name) => Object.hasOwn(SOURCES, name))) fail('Name tarball, git, or nothing.');
for (const name of names) await check(name);
