// What Hopwatch must make of the peers' telemetry, whether it comes live or from the fixtures.
import { expect } from 'vitest';

const EVER = 'from=2020-01-01T00:00:00Z&to=2100-01-01T00:00:00Z';
const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 300 });

/** The trace of the latest request that a service served at a path. */
function traceIdOf(documents, service, path) {
  const has = (attributes, test) => attributes?.some(({ key, value }) => test(key, value.stringValue));
  return documents
    .flatMap(({ resourceSpans = [] }) => resourceSpans)
    .filter(({ resource }) => has(resource.attributes, (key, value) => key === 'service.name' && value === service))
    .flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans))
    .findLast(({ kind, attributes }) => kind === 2 && has(attributes, (_, value) => value?.endsWith(path)))?.traceId;
}

const verdictOf = (server, documents, service, path) =>
  eventually(async () => (await server.getJson(`/api/v1/traces/${traceIdOf(documents, service, path)}`)).verdict);

const finding = (kind) => expect.arrayContaining([expect.objectContaining({ kind })]);

export const statesOf = async (server, name) =>
  (await server.getJson(`/api/v1/breakers?${EVER}`)).transitions
    .filter((transition) => transition.name === name)
    .map(({ state }) => state);

export async function expectGrpcVerdicts(server, documents) {
  for (const [caller, callee] of [
    ['checkout-go', 'stock-python'],
    ['checkout-python', 'stock-go'],
  ]) {
    await verdictOf(server, documents, caller, '/checkout/slow').toMatchObject({
      outcome: 'timeout',
      request: { service: caller, status: 500 },
      firedBy: { service: caller, phase: 'deadline' },
      culprit: { service: callee, caller, cause: 'self-time' },
      findings: finding('wasted-work'),
    });
    await verdictOf(server, documents, caller, '/checkout/fast').toMatchObject({ outcome: 'ok', culprit: null });
  }
}

export async function expectJavaVerdicts(server, documents) {
  const verdict = (path) => verdictOf(server, documents, 'shop-java', path);
  const slowSupplier = {
    outcome: 'timeout',
    firedBy: { service: 'shop-java' },
    culprit: { service: 'supplier', caller: 'shop-java', cause: 'slow-dependency' },
  };
  await verdict('/direct/fast').toMatchObject({ outcome: 'ok' });
  await verdict('/direct/slow').toMatchObject(slowSupplier);
  await verdict('/limited/slow').toMatchObject(slowSupplier);
  await verdict('/retry/flaky').toMatchObject({ outcome: 'degraded', findings: finding('retry') });
  await verdict('/logged/rejected').toMatchObject({ outcome: 'error', findings: finding('breaker-open') });
  await verdict('/hystrix/broken').toMatchObject({ outcome: 'degraded', findings: finding('fallback') });
}

export async function expectJavaResilience(server) {
  // One breaker sends only gauges. The other logs too, and each transition still shows once.
  await eventually(() => statesOf(server, 'quiet')).toEqual(['open', 'half-open', 'closed']);
  await eventually(() => statesOf(server, 'logged')).toEqual(['open', 'half-open', 'closed']);
  await eventually(() => statesOf(server, 'Recommend')).toEqual(['open', 'closed']);
  // Two retries, told three ways: as spans, as log lines and by a counter.
  await eventually(() => server.getJson(`/api/v1/summary?${EVER}&service=shop-java`)).toMatchObject({ retries: 2 });
}
