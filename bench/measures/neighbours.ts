import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { check, ms, times } from '../harness/report';
import type { Run } from '../harness/run';
import { cpuMs, untilIdle, withServer, type Server } from '../harness/server';
import { elapsedMs, median } from '../harness/timing';

const ROUNDS = 3;
const JSON_TYPE = { 'content-type': 'application/json' };

const input = (name: string): Buffer =>
  gunzipSync(readFileSync(new URL(`../../test/fixtures/operations/${name}.gz`, import.meta.url)));

async function post(server: Server, path: string, body: Buffer | string, status = 200): Promise<void> {
  const response = await fetch(server.otlpHttpUrl + path, { method: 'POST', body: body as string, headers: JSON_TYPE });
  const answer = await response.text();
  if (response.status !== status) throw new Error(`Hopwatch answered ${response.status}: ${answer}`);
}

function traces(count: number): string {
  const spans = Array.from({ length: count }, () => ({
    traceId: randomBytes(16).toString('hex'),
    spanId: randomBytes(8).toString('hex'),
    startTimeUnixNano: `${Date.now()}000000`,
  }));
  return JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] });
}

const accessLine = () =>
  `10.9.9.9 - - [21/Dec/2026:08:00:00 +0000] "GET /other?${randomBytes(4).toString('hex')} HTTP/1.1" 200 1 "-" "x"`;

/** The longest that a sender of one span, or of one log line, waits while `task` runs. */
async function longestWaitMs(server: Server, task: () => Promise<void>): Promise<number> {
  let isRunning = true;
  let longestMs = 0;
  async function keepSending(send: () => Promise<void>): Promise<void> {
    while (isRunning) {
      const waitMs = await elapsedMs(send);
      longestMs = Math.max(longestMs, waitMs);
      await sleep(20);
    }
  }
  await Promise.all([
    keepSending(() => post(server, '/v1/traces', traces(1))),
    keepSending(() => post(server, '/v1/gateway-logs', accessLine())),
    task().finally(() => (isRunning = false)),
  ]);
  return longestMs;
}

async function cpuOf(server: Server, log: Buffer) {
  const startMs = cpuMs(server.pid);
  await post(server, '/v1/gateway-logs', log);
  const untilAnswer = cpuMs(server.pid) - startMs;
  await untilIdle(server.pid);
  return { untilAnswer, withDiagnosis: cpuMs(server.pid) - startMs };
}

/** What one sender's heaviest requests cost, and how long they make the other senders wait. */
export async function measureNeighbours(run: Run): Promise<void> {
  const [access, error] = [input('storm.access.log'), input('storm.error.log')];
  const onNewServer = <Result>(task: (server: Server) => Promise<Result>) =>
    withServer(mkdtempSync(join(run.folder, 'neighbours-')), {}, task);

  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    rounds.push(
      await onNewServer(async (server) => [await cpuOf(server, access), await cpuOf(server, error)] as const),
    );
  }
  for (const [key, label] of [
    ['untilAnswer', 'until the answer'],
    ['withDiagnosis', 'with their diagnosis'],
  ] as const) {
    const accessMs = median(rounds.map(([first]) => first[key]));
    const errorMs = median(rounds.map(([, second]) => second[key]));
    run.report({
      measure: `CPU time of 8,000 error lines after their access lines, ${label}`,
      hopwatch: `${ms(errorMs)}; ${ms(accessMs)} for the access lines`,
      ratio: times(errorMs / accessMs),
      ...check(errorMs / accessMs, '≤', 4),
    });
  }

  const heavyRequests: [name: string, path: string, body: Buffer | string, status: number][] = [
    ['those error lines', '/v1/gateway-logs', error, 200],
    ['4.9 million empty spans', '/v1/traces', input('empty-spans.json'), 413],
    ['200,000 spans in one request', '/v1/traces', traces(200_000), 200],
    ['a million unreadable lines', '/v1/gateway-logs', 'x\n'.repeat(1e6), 400],
  ];
  await onNewServer(async (server) => {
    await post(server, '/v1/gateway-logs', access);
    for (const [name, path, body, status] of heavyRequests) {
      await untilIdle(server.pid);
      const waitMs = await longestWaitMs(server, () => post(server, path, body, status));
      run.report({ measure: `Longest wait of another sender during ${name}`, hopwatch: ms(waitMs) });
    }
  });
}
