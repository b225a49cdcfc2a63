import type { IncomingMessage } from 'node:http';
import { freeBuffer } from '../free-buffer';
import { encodeProtobuf, type Signal } from '../otlp/protobuf';
import type { Encoding } from '../otlp/split/split-request';
import { jsonReply, type Endpoint, type Reply } from './endpoint';
import { exportOtlp } from './otlp-export';
import { grpcCodeOf, Refusal } from './refusal';

const REJECTED_FIELDS = { traces: 'rejectedSpans', logs: 'rejectedLogRecords', metrics: 'rejectedDataPoints' };

function encodingOf(request: IncomingMessage): Encoding | null {
  const type = request.headers['content-type']?.split(';', 1)[0]!.trim().toLowerCase();
  if (type === 'application/json') return 'json';
  return type === 'application/x-protobuf' || type === 'application/protobuf' ? 'protobuf' : null;
}

const protobufReply = (body: Buffer): Reply => ({ contentType: 'application/x-protobuf', body });

/** OTLP over HTTP. Every answer is in the request's own encoding. */
export const otlpEndpoint = (signal: Signal): Endpoint => ({
  async receive(request, body, options) {
    const encoding = encodingOf(request);
    if (!encoding) throw new Refusal(415, 'Content-Type must be application/x-protobuf or application/json.');
    const bytes = await body();
    const partialSuccess = await exportOtlp(signal, encoding, bytes, options);
    freeBuffer(bytes);
    if (encoding === 'protobuf') return protobufReply(encodeProtobuf('ExportResponse', { partialSuccess }));
    if (!partialSuccess) return jsonReply({});
    const { rejected, errorMessage } = partialSuccess;
    return jsonReply({ partialSuccess: { [REJECTED_FIELDS[signal]]: String(rejected), errorMessage } });
  },

  refusalReply(request, refusal) {
    const status = { code: grpcCodeOf(refusal), message: refusal.message };
    return encodingOf(request) === 'protobuf' ? protobufReply(encodeProtobuf('RpcStatus', status)) : jsonReply(status);
  },
});
