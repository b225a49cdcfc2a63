import type { Phase } from '@/lib/telemetry/span';
import type { Product } from './records';

export interface Timer {
  phase: Phase;
  setting: string;
  /** Absent if there is no limit by default. */
  defaultMs?: number;
}

const NGINX: Timer[] = [
  { phase: 'response', setting: 'proxy_read_timeout', defaultMs: 60_000 },
  { phase: 'connect', setting: 'proxy_connect_timeout', defaultMs: 60_000 },
  { phase: 'send', setting: 'proxy_send_timeout', defaultMs: 60_000 },
  { phase: 'body', setting: 'proxy_read_timeout', defaultMs: 60_000 },
  { phase: 'dns', setting: 'resolver_timeout', defaultMs: 30_000 },
];

const annotation = (name: string): string => `proxy_${name}_timeout (the proxy-${name}-timeout annotation)`;

const LOAD_BALANCER: Timer[] = [
  { phase: 'connect', setting: 'connection timeout, which cannot be changed', defaultMs: 10_000 },
  { phase: 'response', setting: 'idle timeout (idle_timeout.timeout_seconds)', defaultMs: 60_000 },
];

const TIMERS: Record<Product, Timer[]> = {
  nginx: NGINX,
  'ingress-nginx': [
    { phase: 'connect', setting: annotation('connect'), defaultMs: 5_000 },
    { phase: 'response', setting: annotation('read'), defaultMs: 60_000 },
    { phase: 'send', setting: annotation('send'), defaultMs: 60_000 },
    { phase: 'body', setting: annotation('read'), defaultMs: 60_000 },
  ],
  envoy: [
    { phase: 'response', setting: 'route timeout (route.timeout)', defaultMs: 15_000 },
    { phase: 'response', setting: 'stream_idle_timeout', defaultMs: 300_000 },
    { phase: 'connect', setting: 'connect_timeout of the cluster', defaultMs: 5_000 },
    { phase: 'body', setting: 'route timeout (route.timeout)', defaultMs: 15_000 },
    { phase: 'body', setting: 'stream_idle_timeout', defaultMs: 300_000 },
    { phase: 'deadline', setting: 'max_stream_duration' },
  ],
  istio: [
    { phase: 'response', setting: 'timeout of the VirtualService route' },
    { phase: 'connect', setting: 'connectTimeout of the DestinationRule', defaultMs: 10_000 },
  ],
  haproxy: [
    { phase: 'response', setting: 'timeout server' },
    { phase: 'body', setting: 'timeout server' },
    { phase: 'connect', setting: 'timeout connect' },
    { phase: 'queue', setting: "timeout queue (and the servers' maxconn)" },
  ],
  traefik: [
    { phase: 'connect', setting: 'forwardingTimeouts.dialTimeout', defaultMs: 30_000 },
    { phase: 'response', setting: 'forwardingTimeouts.responseHeaderTimeout' },
  ],
  caddy: [
    { phase: 'connect', setting: 'dial_timeout', defaultMs: 3_000 },
    { phase: 'response', setting: 'response_header_timeout' },
    { phase: 'body', setting: 'read_timeout' },
  ],
  apache: [
    { phase: 'response', setting: 'ProxyTimeout (or Timeout)', defaultMs: 60_000 },
    {
      phase: 'response',
      setting: "Timeout in Debian's apache2.conf, which ProxyTimeout overrides",
      defaultMs: 300_000,
    },
    { phase: 'body', setting: 'ProxyTimeout (or Timeout)', defaultMs: 60_000 },
    { phase: 'connect', setting: 'connectiontimeout of the ProxyPass', defaultMs: 60_000 },
  ],
  kong: [
    { phase: 'response', setting: 'read_timeout of the service', defaultMs: 60_000 },
    { phase: 'body', setting: 'read_timeout of the service', defaultMs: 60_000 },
    { phase: 'connect', setting: 'connect_timeout of the service', defaultMs: 60_000 },
    { phase: 'send', setting: 'write_timeout of the service', defaultMs: 60_000 },
  ],
  apisix: [
    { phase: 'response', setting: 'timeout.read of the upstream', defaultMs: 60_000 },
    { phase: 'body', setting: 'timeout.read of the upstream', defaultMs: 60_000 },
    { phase: 'connect', setting: 'timeout.connect of the upstream', defaultMs: 60_000 },
    { phase: 'send', setting: 'timeout.send of the upstream', defaultMs: 60_000 },
  ],
  apipark: [{ phase: 'response', setting: 'request timeout of the API' }],
  alb: LOAD_BALANCER,
  elb: [{ phase: 'response', setting: 'idle timeout', defaultMs: 60_000 }],
  'api-gateway': [
    { phase: 'response', setting: 'integration timeout (timeoutInMillis) of a REST API', defaultMs: 29_000 },
    { phase: 'response', setting: 'integration timeout (timeoutInMillis) of an HTTP API', defaultMs: 30_000 },
  ],
};

/** A timer fires a little late, and coarse clocks log it a little early. */
export const ranInto = (ms: number, limitMs: number): boolean =>
  ms >= limitMs - Math.min(50, limitMs * 0.02) && ms <= limitMs + Math.max(50, limitMs * 0.02);

/** The settings that limit a phase; all of the product's if the phase is unknown. */
export const timersOf = (product: Product, phase: Phase): Timer[] =>
  TIMERS[product].filter((timer) => phase === 'unknown' || timer.phase === phase);

/** The settings whose default would have ended a wait of this length. */
export const defaultTimers = (product: Product, phase: Phase, ms: number | null): Timer[] =>
  timersOf(product, phase).filter(({ defaultMs }) => ms !== null && defaultMs && ranInto(ms, defaultMs));
