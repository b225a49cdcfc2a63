import { BadRequestError } from '@/collector/receivers/refusal';
import { messageType } from './schema';

export const SIGNALS = ['traces', 'logs', 'metrics'] as const;
export type Signal = (typeof SIGNALS)[number];

const REQUEST_TYPES = {
  traces: messageType('TracesRequest'),
  logs: messageType('LogsRequest'),
  metrics: messageType('MetricsRequest'),
};

/** Gives an object of the same shape as OTLP's JSON, so that one reader serves both. */
export function decodeProtobuf(signal: Signal, bytes: Uint8Array): unknown {
  try {
    return REQUEST_TYPES[signal].decode(bytes);
  } catch (error) {
    throw new BadRequestError(`The body is not an OTLP ${signal} request in protobuf: ${(error as Error).message}`);
  }
}

export const encodeProtobuf = (type: 'ExportResponse' | 'RpcStatus' | 'RetryInfo', message: object): Buffer =>
  Buffer.from(messageType(type).encode(message).finish());
