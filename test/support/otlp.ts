import { gzipSync } from 'node:zlib';
import { Client, compressionAlgorithms, credentials, Metadata } from '@grpc/grpc-js';
import { messageType } from '@/collector/otlp/schema';
import { GRPC_PATHS } from '@/collector/receivers/otlp-grpc';
import { newSpanId, newTraceId } from './stored-telemetry';

export const keyValues = (attributes) =>
  Object.entries(attributes).map(([key, value]) => ({
    key,
    value: { string: { stringValue: value }, number: { intValue: value } }[typeof value] ?? value,
  }));

/** In OTLP's JSON: a healthy server span of 20 ms, a minute ago. `attributes` is a plain object. */
export function otlpSpan({ attributes = {}, ...overrides } = {}) {
  const startMs = Date.now() - 60_000;
  return {
    ...{ traceId: newTraceId(), spanId: newSpanId(), name: 'GET /orders', kind: 2 },
    ...{ startTimeUnixNano: `${startMs}000000`, endTimeUnixNano: `${startMs + 20}000000` },
    attributes: keyValues(attributes),
    ...overrides,
  };
}

const resourceOf = (service) => ({ attributes: keyValues({ 'service.name': service }) });

export const tracesRequest = (spans, service = 'shop') => ({
  resourceSpans: [{ resource: resourceOf(service), scopeSpans: [{ spans }] }],
});
export const logsRequest = (logRecords, service = 'shop') => ({
  resourceLogs: [{ resource: resourceOf(service), scopeLogs: [{ logRecords }] }],
});
export const metricsRequest = (metrics, service = 'shop') => ({
  resourceMetrics: [{ resource: resourceOf(service), scopeMetrics: [{ metrics }] }],
});

export function toProtobuf(signal, document) {
  const type = messageType(`${signal[0].toUpperCase()}${signal.slice(1)}Request`);
  const withBinaryIds = JSON.parse(JSON.stringify(document), (key, value) =>
    /^(trace|span|parentSpan)Id$/.test(key) ? Buffer.from(value, 'hex') : value,
  );
  return Buffer.from(type.encode(type.fromObject(withBinaryIds)).finish());
}

const fromProtobuf = (name, bytes) => messageType(name).toObject(messageType(name).decode(bytes), { longs: Number });

const httpTransport =
  (contentType, gzip) =>
  async ({ otlpHttpUrl }, signal, payload, headers = {}) => {
    const isJson = contentType === 'application/json';
    const body = Buffer.isBuffer(payload) ? payload : isJson ? JSON.stringify(payload) : toProtobuf(signal, payload);
    const response = await fetch(`${otlpHttpUrl}/v1/${signal}`, {
      method: 'POST',
      headers: { 'content-type': contentType, ...(gzip && { 'content-encoding': 'gzip' }), ...headers },
      body: gzip ? gzipSync(body) : body,
    });
    if (response.headers.get('content-type') !== contentType) throw new Error('Answered in another encoding');
    const bytes = Buffer.from(await response.arrayBuffer());
    const reply = isJson ? JSON.parse(bytes) : fromProtobuf(response.ok ? 'ExportResponse' : 'RpcStatus', bytes);
    const retryAfter = Number(response.headers.get('retry-after'));
    if (!response.ok) return { status: response.status, message: reply.message, ...(retryAfter && { retryAfter }) };
    if (!reply.partialSuccess) return { status: 200 };
    const { errorMessage, ...count } = reply.partialSuccess;
    return { status: 200, rejected: Number(Object.values(count)[0] ?? 0), message: errorMessage };
  };

const STATUS_OF_GRPC_CODE = { 3: 400, 8: 413, 14: 503, 16: 401 };

function retryDelayOf(error) {
  const [status] = error.metadata.get('grpc-status-details-bin');
  return status && fromProtobuf('RetryInfo', fromProtobuf('RpcStatus', status).details[0].value).retryDelay.seconds;
}

const grpcTransport =
  (gzip) =>
  ({ otlpGrpcAddress, certificate }, signal, payload, headers = {}) => {
    const security = certificate ? credentials.createSsl(certificate) : credentials.createInsecure();
    const client = new Client(otlpGrpcAddress, security, {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      ...(gzip && { 'grpc.default_compression_algorithm': compressionAlgorithms.gzip }),
    });
    const body = Buffer.isBuffer(payload) ? payload : toProtobuf(signal, payload);
    const metadata = new Metadata();
    for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
    const decode = (bytes) => fromProtobuf('ExportResponse', bytes);
    return new Promise((resolve) => {
      client.makeUnaryRequest(GRPC_PATHS[signal], Buffer.from, decode, body, metadata, (error, reply) => {
        client.close();
        if (error) {
          const retryAfter = retryDelayOf(error);
          const status = STATUS_OF_GRPC_CODE[error.code] ?? error.code;
          return resolve({ status, message: error.details, ...(retryAfter && { retryAfter }) });
        }
        const { rejected = 0, errorMessage } = reply.partialSuccess ?? {};
        resolve(reply.partialSuccess ? { status: 200, rejected, message: errorMessage } : { status: 200 });
      });
    });
  };

/**
 * Each is `send(server, signal, OTLP JSON or raw bytes, headers?)`, and gives `{ status, rejected?, message?, retryAfter? }`
 * with gRPC's codes as their HTTP equals.
 */
export const TRANSPORTS = {
  json: httpTransport('application/json', false),
  'json, gzip': httpTransport('application/json', true),
  protobuf: httpTransport('application/x-protobuf', false),
  'protobuf, gzip': httpTransport('application/x-protobuf', true),
  grpc: grpcTransport(false),
  'grpc, gzip': grpcTransport(true),
};
