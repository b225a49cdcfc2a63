import type { Attributes } from '@/lib/telemetry/span';
import { Random } from './random';

export const GATEWAY = 'gateway';

export interface Service {
  name: string;
  /** One resource for each of its three pods. */
  pods: Attributes[];
}

/** gateway -> first -> its database, second (-> its database) and third: ten spans. */
export interface Flow {
  method: string;
  noun: string;
  services: [first: Service, second: Service, third: Service];
}

const NOUNS = ['cart', 'order', 'stock', 'price', 'user', 'search', 'review'];
const ROLES = ['api', 'store', 'cache', 'rules', 'feed', 'index', 'audit'];

const random = new Random(0);

function service(name: string): Service {
  const release = random.hex(10);
  const pod = (i: number): Attributes => ({
    'service.name': name,
    'service.version': `1.${name.length}.0`,
    'service.namespace': 'shop',
    'deployment.environment.name': 'production',
    'k8s.pod.name': `${name}-${release}-${random.hex(6)}`,
    'k8s.node.name': `node-${random.below(12)}`,
    'cloud.availability_zone': `eu-west-1${'abc'[i]}`,
    'process.pid': 1 + random.below(40),
    'telemetry.sdk.language': 'nodejs',
    'telemetry.sdk.name': 'opentelemetry',
    'telemetry.sdk.version': '2.2.0',
  });
  return { name, pods: [0, 1, 2].map(pod) };
}

export const gateway = service(GATEWAY);
const backends = ROLES.flatMap((role) => NOUNS.map((noun) => service(`${noun}-${role}`)));

/** Twenty-one routes, which between them reach all 50 services. */
export const FLOWS: Flow[] = Array.from({ length: 21 }, (_, i) => ({
  method: i % 4 ? 'GET' : 'POST',
  noun: `${NOUNS[i % 7]}${['s', '-items', '-history'][Math.floor(i / 7)]}`,
  services: [backends[i % 7]!, backends[7 + i]!, backends[28 + i]!],
}));

export const TENANTS = Array.from({ length: 200 }, (_, i) => `tenant-${i}`);

export const BROWSERS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/141.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148',
  'Mozilla/5.0 (X11; Linux x86_64; rv:143.0) Gecko/20100101 Firefox/143.0',
  'okhttp/4.12.0',
];
