import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePort } from '../../test/support/free-port';

export interface Jaeger {
  pid: number;
  url: string;
  otlpHttpUrl: string;
  /** By its own counters: the spans that its storage has taken, and those that it has not. */
  spanCounts(): Promise<{ stored: number; lost: number }>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const PACKAGE = 'github.com/jaegertracing/jaeger/cmd/jaeger';
const VERSION = 'v1.75.0';
const FOLDER = fileURLToPath(new URL('../../.cache/interop/jaeger', import.meta.url));
const PROGRAM = join(FOLDER, `jaeger-${VERSION}`);
const START_TIMEOUT_MS = 60_000;

export const canRunJaeger = (): boolean => existsSync(PROGRAM) || !spawnSync('go', ['version']).error;

async function build(): Promise<void> {
  const go = (...args: string[]) => promisify(execFile)('go', args, { cwd: FOLDER, maxBuffer: 1e8 });
  mkdirSync(FOLDER, { recursive: true });
  if (!existsSync(join(FOLDER, 'go.mod'))) await go('mod', 'init', 'jaeger-peer');
  await go('get', '-tool', `${PACKAGE}@${VERSION}`);
  await go('build', '-ldflags=-s -w', '-o', PROGRAM, PACKAGE);
}

/** With no queue and no batch processor, Jaeger answers a request only once Badger has its spans. */
function configOf(dataDir: string, [query, queryGrpc, otlp, metrics]: number[]) {
  const at = (port?: number) => ({ endpoint: `127.0.0.1:${port}` });
  const badger = { ephemeral: false, directories: { keys: join(dataDir, 'keys'), values: join(dataDir, 'values') } };
  const prometheus = { host: '127.0.0.1', port: metrics };
  return {
    receivers: { otlp: { protocols: { http: at(otlp) } } },
    exporters: { jaeger_storage_exporter: { trace_storage: 'main' } },
    extensions: {
      jaeger_storage: { backends: { main: { badger } } },
      jaeger_query: { storage: { traces: 'main' }, http: at(query), grpc: at(queryGrpc) },
    },
    service: {
      extensions: ['jaeger_storage', 'jaeger_query'],
      pipelines: { traces: { receivers: ['otlp'], exporters: ['jaeger_storage_exporter'] } },
      telemetry: { metrics: { readers: [{ pull: { exporter: { prometheus } } }] }, logs: { level: 'error' } },
    },
  };
}

function counterIn(metrics: string, name: string): number {
  const series = metrics.matchAll(new RegExp(`^otelcol_${name}(?:_total)?\\{.*\\} (\\S+)$`, 'gm'));
  return [...series].reduce((sum, [, value]) => sum + Number(value), 0);
}

/** Jaeger's v2 program with Badger storage in `dataDir`, on loopback only. The first start builds it. */
export async function startJaeger(dataDir: string): Promise<Jaeger> {
  if (!existsSync(PROGRAM)) await build();
  const ports = [await freePort(), await freePort(), await freePort(), await freePort()];
  const [url = '', , otlpHttpUrl = '', metricsUrl = ''] = ports.map((port) => `http://127.0.0.1:${port}`);
  const configFile = `${dataDir}.yaml`;
  writeFileSync(configFile, JSON.stringify(configOf(dataDir, ports)));
  // Without this, Jaeger sends traces of itself to port 4317.
  const env = { ...process.env, OTEL_TRACES_SAMPLER: 'always_off' };
  const child = spawn(PROGRAM, ['--config', configFile], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  // Badger logs every compaction, whatever the level.
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const kill = () => child.kill();
  process.on('exit', kill);
  const exited = once(child, 'exit').then(() => process.off('exit', kill));

  // The receiver is the last part to start.
  for (const startMs = Date.now(); !(await fetch(otlpHttpUrl).catch(() => null)); await sleep(100)) {
    if (child.exitCode !== null || Date.now() - startMs > START_TIMEOUT_MS)
      throw new Error(`Jaeger did not start.\n${log}`);
  }
  return {
    ...{ pid: child.pid!, url, otlpHttpUrl },
    async spanCounts() {
      const metrics = await (await fetch(`${metricsUrl}/metrics`)).text();
      const lost = counterIn(metrics, 'exporter_send_failed_spans') + counterIn(metrics, 'receiver_refused_spans');
      return { stored: counterIn(metrics, 'exporter_sent_spans'), lost };
    },
    async stop(signal) {
      child.kill(signal);
      await exited;
    },
  };
}
