import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { formatCount } from '@/lib/format';
import { toJson, toProtobuf } from '../data/otlp';
import { asRequests, generateTraces, SPANS_A_TRACE } from '../data/traces';
import type { Run } from '../harness/run';
import { grpcSender, httpSender, SENDERS, SPANS_A_REQUEST } from '../harness/senders';
import { withServer, type Server } from '../harness/server';
import { inLanes, median, elapsedMs } from '../harness/timing';
import { lastHours } from './data-set';

const ROUNDS = 3;

const TRANSPORTS = [
  { name: 'protobuf over HTTP', encode: toProtobuf, senderTo: (server: Server) => httpSender(server) },
  { name: 'protobuf over gRPC', encode: toProtobuf, senderTo: grpcSender },
  { name: 'JSON over HTTP', encode: toJson, senderTo: (server: Server) => httpSender(server, 'application/json') },
];

export async function measureTransports(run: Run): Promise<void> {
  const spans = Math.min(run.sizes[0]!, 200_000);
  for (const { name, encode, senderTo } of TRANSPORTS) {
    const rates: number[] = [];
    await withServer(mkdtempSync(join(run.folder, 'transport-')), {}, async (server) => {
      for (let round = 0; round < ROUNDS; round++) {
        const traces = generateTraces(round + 1, spans / SPANS_A_TRACE, lastHours(1, Date.now()));
        const requests = asRequests(traces, SPANS_A_REQUEST).map(encode);
        rates.push((spans / (await elapsedMs(() => inLanes(SENDERS, requests, senderTo(server))))) * 1000);
      }
    });
    run.report({ measure: `Ingest of an hour's traffic, ${name}`, hopwatch: `${formatCount(median(rates))} spans/s` });
  }
}
