import os from 'node:os';
import type { Logger } from 'pino';
import { Registry } from 'prom-client';
import { withClockCheck } from '@/collector/clock-check';
import { createIngest } from '@/collector/ingest';
import { createPipeline } from '@/collector/pipeline/pipeline';
import { ByteBudget } from '@/collector/receivers/byte-budget';
import { httpReceiver } from '@/collector/receivers/http';
import { grpcReceiver } from '@/collector/receivers/otlp-grpc';
import type { ReceiverOptions } from '@/collector/receivers/receiver';
import type { Actions } from '@/db/actions';
import { provideRuntime, type Settings } from '@/db/runtime';
import { isLoopback } from './access/exposure';
import { hasBearerToken } from './access/secrets';
import type { Config } from './config/schema';
import type { ServerContext, Stop } from './context';
import { awaitDatabase } from './database';
import { FEATURES } from './features';
import { IS_BUILT, VERSION } from './installation';
import { IngestMonitor } from './monitoring/ingest-monitor';
import { startMonitoring } from './monitoring/monitoring';
import { openGrpcPort, openHttpPort } from './ports';
import { startSources } from './sources';
import { webListener } from './web/listener';
import { startPages } from './web/pages';

export interface Startup {
  config: Config;
  log: Logger;
  demo: boolean;
  signal: AbortSignal;
  onStop(stop: Stop): void;
}

function settingsOf(config: Config, demo: boolean, urls: { web: string; http?: string; grpc?: string }): Settings {
  const { timezone, retention, access } = config;
  const publicUrl = config.publicUrl ?? urls.web;
  // Senders on other machines need the public name, not the address that was bound.
  const { hostname } = new URL(isLoopback(config.host) ? urls.web : publicUrl);
  const ingestUrl = (bound: string | undefined, port: number) =>
    Object.assign(new URL(bound ?? urls.web), { hostname }, !bound && { port }).origin;
  return {
    version: VERSION,
    timezone,
    publicUrl,
    otlpHttpUrl: ingestUrl(urls.http, config.otlpHttpPort),
    otlpGrpcUrl: ingestUrl(urls.grpc, config.otlpGrpcPort),
    needsIngestToken: access.ingestTokens.length > 0,
    signIn: { password: Boolean(access.password || access.viewerPassword), oidc: Boolean(access.oidc) },
    demo,
    sharePages: config.sharePages,
    retention,
  };
}

function receiverOptions(
  { config: { limits, access }, ingest }: ServerContext,
  monitor: IngestMonitor,
): Omit<ReceiverOptions, 'sources' | 'imports'> {
  return {
    ingest,
    maxBodyBytes: limits.bodyMiB * 2 ** 20,
    budget: new ByteBudget(limits.inFlightMiB * 2 ** 20),
    isAuthorized: (header) => access.ingestTokens.length === 0 || hasBearerToken(header, access.ingestTokens),
    onRefused: monitor.refused,
    onRejected: monitor.rejected,
  };
}

/** Wires the parts together. Each tells `onStop` how it ends. */
export async function start({ config, log, demo, signal, onStop }: Startup): Promise<void> {
  const collects = config.roles.includes('collector');
  if (demo && !collects) throw new Error('--demo needs the collector role.');
  const web = await openHttpPort(config, config.port, '--port');
  const http = collects ? await openHttpPort(config, config.otlpHttpPort, '--otlp-http-port') : undefined;
  const grpc = collects ? await openGrpcPort(config, config.otlpGrpcPort, '--otlp-grpc-port') : undefined;

  const db = await awaitDatabase(config, log, signal);
  onStop(() => db.close());
  const pipeline = createPipeline(db);
  onStop(() => pipeline.drain());

  const metrics = new Registry();
  const monitor = new IngestMonitor(`${os.hostname()}:${new URL(web.url).port}`, pipeline, log);
  const settings = settingsOf(config, demo, { web: web.url, http: http?.url, grpc: grpc?.url });
  const store = createIngest(pipeline, {
    ...config,
    onLimit: monitor.limited,
    onIgnoredMetrics: (count) => (monitor.ignoredMetricPoints += count),
  });
  const ingest = withClockCheck(store, monitor.clockAhead);
  // The features fill in the actions before any page can call one.
  const context: ServerContext = { config, db, log, metrics, settings, ingest, actions: {} as Actions };
  onStop(startMonitoring(context, monitor));
  const ways = await startSources(context, monitor.rejected, onStop);

  for (const [feature, ...roles] of FEATURES) {
    const stop = roles.some((role) => config.roles.includes(role)) && (await feature(context));
    if (stop) onStop(stop);
  }

  const tracing = config.selfTracingUrl ? await import('./monitoring/self-tracing') : undefined;
  if (tracing) onStop(tracing.startSelfTracing(config.selfTracingUrl!));
  provideRuntime({ db: tracing?.traced(db) ?? db, settings, actions: context.actions });
  const pages = config.roles.includes('web') ? await startPages(web.server) : undefined;
  // A development server's reload sockets never finish.
  onStop(async () => void (await Promise.all([IS_BUILT ? web.close() : pages?.close(), http?.close(), grpc?.close()])));

  const receiving = { ...receiverOptions(context, monitor), ...ways };
  http?.serve(httpReceiver(receiving, config.access.ingestOrigins));
  grpc?.serve(grpcReceiver(receiving));
  web.serve(await webListener(context, pages?.handle));

  const lines = [
    pages ? `Dashboard  ${web.url}` : `Health     ${web.url}`,
    http && `OTLP/HTTP  ${http.url}  (gateway logs: POST /v1/gateway-logs)`,
    grpc && `OTLP/gRPC  ${grpc.url}`,
    `Data       ${config.clickhouse.url ? `ClickHouse at ${new URL(config.clickhouse.url).host}` : config.dataDir}`,
  ];
  console.log(`Hopwatch ${VERSION} is ready.\n${lines.map((line) => (line ? `  ${line}\n` : '')).join('')}`);
  if (!demo) return;
  const { startDemo } = await import('@/demo/start-demo');
  onStop((await startDemo(http!.url, config.access.ingestTokens[0])).stop);
}
