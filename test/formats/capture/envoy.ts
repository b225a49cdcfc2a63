import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeProtobuf } from '../../../collector/otlp/protobuf';
import { freePort } from '../../support/free-port';
import { get, listen, untilListening } from './backends';

const typed = (type, config) => ({ '@type': `type.googleapis.com/envoy.${type}`, ...config });
const socket = (port) => ({ socket_address: { address: '127.0.0.1', port_value: port } });

const cluster = (name, port, more = {}) => ({
  name,
  connect_timeout: '0.5s',
  load_assignment: {
    cluster_name: name,
    endpoints: [{ lb_endpoints: port ? [{ endpoint: { address: socket(port) } }] : [] }],
  },
  ...more,
});

const ISTIO_TEXT =
  '[%START_TIME%] "%REQ(:METHOD)% %REQ(X-ENVOY-ORIGINAL-PATH?:PATH)% %PROTOCOL%" %RESPONSE_CODE% %RESPONSE_FLAGS% %RESPONSE_CODE_DETAILS% ' +
  '%CONNECTION_TERMINATION_DETAILS% "%UPSTREAM_TRANSPORT_FAILURE_REASON%" %BYTES_RECEIVED% %BYTES_SENT% %DURATION% ' +
  '%RESP(X-ENVOY-UPSTREAM-SERVICE-TIME)% "%REQ(X-FORWARDED-FOR)%" "%REQ(USER-AGENT)%" "%REQ(X-REQUEST-ID)%" "%REQ(:AUTHORITY)%" ' +
  '"%UPSTREAM_HOST%" %UPSTREAM_CLUSTER% %UPSTREAM_LOCAL_ADDRESS% %DOWNSTREAM_LOCAL_ADDRESS% %DOWNSTREAM_REMOTE_ADDRESS% ' +
  '%REQUESTED_SERVER_NAME% %ROUTE_NAME%\n';

const FIELDS = {
  ...Object.fromEntries(
    [
      ...['start_time', 'response_code', 'response_flags', 'response_code_details', 'duration', 'upstream_host'],
      ...['upstream_cluster', 'upstream_transport_failure_reason', 'upstream_request_attempt_count'],
      ...['upstream_hosts_attempted', 'trace_id'],
    ].map((name) => [name, `%${name.toUpperCase()}%`]),
  ),
  method: '%REQ(:METHOD)%',
  path: '%REQ(X-ENVOY-ORIGINAL-PATH?:PATH)%',
  request_id: '%REQ(X-REQUEST-ID)%',
};

const retry = (retry_on, more) => ({ timeout: '5s', retry_policy: { retry_on, num_retries: 2, ...more } });

/** Each path names what happens to it: the cluster, then the route's settings. */
const ROUTES = {
  '/ok': ['ok'],
  '/route-timeout': ['slow'],
  '/per-try-timeout': ['slow', retry('5xx', { per_try_timeout: '0.4s' })],
  '/retry-ok': ['slow-once', retry('5xx', { per_try_timeout: '0.4s' })],
  '/connect-timeout': ['black-hole'],
  '/connect-timeout-retried': ['black-hole', retry('connect-failure')],
  '/route-timeout-connecting': ['black-hole', { timeout: '0.3s' }],
  '/refused': ['refused'],
  '/refused-retried': ['refused', retry('connect-failure')],
  '/retries-used-up': ['fails', retry('5xx')],
  '/relayed-504': ['relays'],
  '/body-stall': ['stalls'],
  '/idle-timeout': ['slow', { timeout: '0s', idle_timeout: '0.6s' }],
  '/max-stream-duration': ['slow', { timeout: '0s', max_stream_duration: { max_stream_duration: '0.6s' } }],
  '/reset': ['resets'],
  '/no-healthy': ['empty'],
  '/client-abort': ['slow'],
  '/overflow': ['narrow'],
  '/ejected': ['outlier'],
};

function configOf(folder, port, otlpPort, backends) {
  const file = (name, log_format) => ({
    name: 'file',
    typed_config: typed('extensions.access_loggers.file.v3.FileAccessLog', { path: join(folder, name), log_format }),
  });
  const otlp = (path) => ({ http_uri: { uri: `http://127.0.0.1:${otlpPort}${path}`, cluster: 'otlp', timeout: '5s' } });
  const manager = typed('extensions.filters.network.http_connection_manager.v3.HttpConnectionManager', {
    stat_prefix: 'edge',
    tracing: {
      spawn_upstream_span: true,
      provider: {
        name: 'envoy.tracers.opentelemetry',
        typed_config: typed('config.trace.v3.OpenTelemetryConfig', {
          service_name: 'edge',
          http_service: otlp('/traces'),
        }),
      },
    },
    access_log: [
      file('default.log'),
      file('istio-layout.log', { text_format_source: { inline_string: ISTIO_TEXT } }),
      file('json.log', { json_format: FIELDS }),
      {
        name: 'otlp',
        typed_config: typed('extensions.access_loggers.open_telemetry.v3.OpenTelemetryAccessLogConfig', {
          log_name: 'access',
          http_service: otlp('/logs'),
          attributes: {
            values: Object.entries(FIELDS).map(([key, string_value]) => ({ key, value: { string_value } })),
          },
        }),
      },
    ],
    route_config: {
      virtual_hosts: [
        {
          name: 'all',
          domains: ['*'],
          routes: Object.entries(ROUTES).map(([path, [name, more]]) => ({
            match: { path },
            route: { cluster: name, timeout: '1s', ...more },
          })),
        },
      ],
    },
    http_filters: [{ name: 'router', typed_config: typed('extensions.filters.http.router.v3.Router') }],
  });
  return {
    node: { id: 'edge-1', cluster: 'edge' },
    cluster_manager: { outlier_detection: { event_log_path: join(folder, 'outlier-events.log') } },
    static_resources: {
      listeners: [
        { address: socket(port), filter_chains: [{ filters: [{ name: 'manager', typed_config: manager }] }] },
      ],
      clusters: [
        ...Object.entries(backends).map(([name, backend]) =>
          cluster(
            name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`),
            backend,
          ),
        ),
        cluster('empty'),
        cluster('narrow', backends.slow, {
          circuit_breakers: { thresholds: [{ max_requests: 1, max_connections: 1, max_pending_requests: 1 }] },
        }),
        cluster('outlier', backends.fails, {
          outlier_detection: {
            consecutive_5xx: 1,
            base_ejection_time: '1s',
            interval: '0.5s',
            max_ejection_percent: 100,
          },
        }),
        cluster('otlp', otlpPort),
      ],
    },
  };
}

function otlpReceiver(folder) {
  const asHex = (key, value) => (key.endsWith('Id') ? Buffer.from(value, 'base64').toString('hex') : value);
  return createServer(async (request, response) => {
    const signal = request.url.slice(1);
    appendFileSync(
      join(folder, `otlp-${signal}.jsonl`),
      `${JSON.stringify(decodeProtobuf(signal, await buffer(request)), asHex)}\n`,
    );
    response.end();
  });
}

export async function captureEnvoy(folder, scratch, backends) {
  const port = await freePort();
  const config = join(scratch, 'envoy.json');
  writeFileSync(config, JSON.stringify(configOf(folder, port, await listen(otlpReceiver(folder)), backends)));
  const options = [
    '--concurrency',
    '1',
    '--disable-hot-restart',
    '--log-level',
    'error',
    '--file-flush-interval-msec',
    '200',
  ];
  const envoy = spawn(process.env.ENVOY ?? 'envoy', ['-c', config, ...options], { stdio: 'inherit' });
  try {
    await untilListening(port);
    for (const path of Object.keys(ROUTES)) {
      const holder = path === '/overflow' ? [get(port, path), sleep(100).then(() => get(port, path))] : [];
      await sleep(holder.length * 150);
      await Promise.all([...holder, get(port, path, path === '/client-abort' ? 400 : undefined)]);
    }
    // The tracer exports every 5 seconds.
    await sleep(7000);
  } finally {
    envoy.kill();
    await once(envoy, 'exit');
  }
}
