import { once } from 'node:events';
import { Agent, request, type IncomingMessage } from 'node:http';
import { Client, credentials } from '@grpc/grpc-js';
import type { Server } from './server';

/** Resolves once the server has acknowledged the request. A refusal ends the benchmark: it must not count as speed. */
export type Send = (body: Buffer) => Promise<void>;

/** As many requests at once as the stock Collector's exporters make. */
export const SENDERS = 10;
export const SPANS_A_REQUEST = 2048;

export function httpSender(
  { otlpHttpUrl }: Pick<Server, 'otlpHttpUrl'>,
  contentType = 'application/x-protobuf',
  signal = 'traces',
): Send {
  const agent = new Agent({ keepAlive: true, timeout: 2000 });
  return async (body) => {
    const sending = request(`${otlpHttpUrl}/v1/${signal}`, {
      method: 'POST',
      agent,
      headers: { 'content-type': contentType },
    });
    const [response] = (await once(sending.end(body), 'response')) as [IncomingMessage];
    const answer = Buffer.concat(await response.toArray());
    if (response.statusCode !== 200 || answer.length > 2)
      throw new Error(`${otlpHttpUrl} answered ${response.statusCode}: ${answer}`);
  };
}

export function grpcSender({ otlpGrpcUrl }: Server): Send {
  const client = new Client(new URL(otlpGrpcUrl).host, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const method = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
  const asItIs = (bytes: Buffer) => bytes;
  return (body) =>
    new Promise((resolve, reject) => {
      client.makeUnaryRequest(method, asItIs, asItIs, body, (error) => (error ? reject(error) : resolve()));
    });
}
