// Replays what real Java, Go and Python services exported in `npm run test:interop`.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, test } from 'vitest';
import { expectGrpcVerdicts, expectJavaResilience, expectJavaVerdicts } from '../interop/peers/expectations';
import { fixture } from '../support/samples';
import { startServer } from '../support/server';

let server;
beforeAll(async () => void (server = await startServer()));
afterAll(() => server?.stop());

const recorded = (name) =>
  readFileSync(fixture('interop', `${name}.otlp.jsonl`), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

function send(document) {
  if (document.resourceSpans) return server.sendTraces(document);
  return document.resourceLogs ? server.sendLogs(document) : server.sendMetrics(document);
}

test('a gRPC deadline between Go and Python is blamed on the callee', async () => {
  const documents = recorded('grpc-deadline');
  await Promise.all(documents.map(send));
  await expectGrpcVerdicts(server, documents);
});

test('the Java agent gives the same answers when its logs and metrics come backwards, and twice', async () => {
  const documents = recorded('java-agent');
  const others = documents.filter(({ resourceSpans }) => !resourceSpans).reverse();
  for (const document of documents.filter(({ resourceSpans }) => resourceSpans)) await send(document);
  await Promise.all([...others, ...others].map(send));
  await expectJavaResilience(server);
  await expectJavaVerdicts(server, documents);
});
