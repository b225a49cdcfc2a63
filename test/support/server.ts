import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './samples';

// `npm test` builds first. A suite that is run alone uses the source, with the pages in development mode.
const CLI = process.env.HOPWATCH_TEST_BUILT
  ? [join(ROOT, 'bin/hopwatch.js')]
  : ['--import', pathToFileURL(join(ROOT, 'node_modules/tsx/dist/loader.mjs')).href, join(ROOT, 'server/cli.ts')];

// Development servers that run side by side cannot share a folder.
const NEXT_DIR = process.env.HOPWATCH_TEST_BUILT ? '.next' : `.next-test-${process.env.VITEST_POOL_ID ?? 'browser'}`;

export const tempDir = () => mkdtempSync(join(tmpdir(), 'hopwatch-'));

function spawnCli(args, { env = {}, cwd = ROOT }) {
  const { NODE_ENV, ...inherited } = process.env;
  const child = spawn(process.execPath, [...CLI, ...args], {
    cwd,
    env: { HOPWATCH_NEXT_DIR: NEXT_DIR, ...inherited, TSX_TSCONFIG_PATH: join(ROOT, 'tsconfig.json'), ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  child.on('exit', () => process.off('exit', kill));
  return { child, output };
}

/** Runs a command to its end. Options: `input`, `env`, `cwd`. */
export async function runCli(args, options = {}) {
  const { child, output } = spawnCli(args, options);
  child.stdin.on('error', () => {}).end(options.input);
  const [code] = await once(child, 'close');
  return { code, ...output };
}

async function post(url, body, headers) {
  const response = await fetch(url, { method: 'POST', body, headers });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${text}`);
  return JSON.parse(text);
}

/**
 * Starts `hopwatch serve` on free ports, with a temporary data directory.
 * Options: `pages` (false leaves out the pages and the API), `config` (YAML or an object), `args`, `env`, `dataDir`.
 */
export async function startServer(options = {}) {
  const { pages = true, config = {}, args = [], ports = [0, 0, 0], dataDir = tempDir() } = options;
  const configDir = tempDir();
  const configFile = join(configDir, 'hopwatch.yaml');
  writeFileSync(configFile, typeof config === 'string' ? config : JSON.stringify(config));
  const { child, output } = spawnCli(
    [
      ...['serve', '--data-dir', dataDir, '--config', configFile],
      ...['--port', '--otlp-http-port', '--otlp-grpc-port'].flatMap((flag, i) => [flag, String(ports[i])]),
      ...(pages ? [] : ['--role', 'collector,jobs']),
      ...args,
    ],
    options,
  );
  const exited = once(child, 'exit');
  await new Promise((resolve, reject) => {
    child.stdout.on('data', () => /is ready[^]*\n\n/.test(output.stdout) && resolve(null));
    child.on('close', (code) => reject(new Error(`hopwatch serve ended with ${code}:\n${output.stderr}`)));
  }).finally(() => rmSync(configDir, { recursive: true }));

  const [url, otlpHttpUrl, otlpGrpcUrl] = ['(?:Dashboard|Health)', 'OTLP/HTTP', 'OTLP/gRPC'].map(
    (label) => new RegExp(`${label} +(http\\S+)`).exec(output.stdout)?.[1],
  );
  const sendOtlp = (signal) => (document) =>
    post(`${otlpHttpUrl}/v1/${signal}`, typeof document === 'string' ? document : JSON.stringify(document), {
      'content-type': 'application/json',
    });

  const server = {
    url,
    otlpHttpUrl,
    otlpGrpcAddress: otlpGrpcUrl && new URL(otlpGrpcUrl).host,
    dataDir,
    output: () => output.stdout + output.stderr,
    sendTraces: sendOtlp('traces'),
    sendLogs: sendOtlp('logs'),
    sendMetrics: sendOtlp('metrics'),
    sendGatewayLogs: (text, query = {}) => post(`${otlpHttpUrl}/v1/gateway-logs?${new URLSearchParams(query)}`, text),
    getJson: async (path) => (await fetch(url + path)).json(),
    /** Resolves with the exit code. */
    async stop({ signal = 'SIGTERM', keepData = Boolean(options.dataDir) } = {}) {
      child.kill(signal);
      const [code] = await exited;
      if (!keepData) rmSync(dataDir, { recursive: true, force: true });
      return code;
    },
    /** Stops it if it runs, and starts it again on the same ports and data. */
    async restart({ signal = 'SIGTERM' } = {}) {
      await server.stop({ signal, keepData: true });
      const samePorts = [url, otlpHttpUrl, otlpGrpcUrl].map((address) => (address ? new URL(address).port : 0));
      const { stop, restart, ...next } = await startServer({ ...options, dataDir, ports: samePorts });
      const stopNext = (how = {}) => stop({ keepData: Boolean(options.dataDir), ...how });
      return Object.assign(server, next, { stop: stopNext });
    },
  };
  return server;
}
