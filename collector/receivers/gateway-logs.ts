import { plainBytes, UnreadableInput } from '../files/byte-stream';
import { readInput } from '../files/read-input';
import { GatewayLogReader } from '../formats/gateway-log-reader';
import { describeRejection } from '../formats/reader/read-report';
import { jsonReply, type Endpoint } from './endpoint';
import { BadRequestError } from './refusal';
import { tooLarge } from './request-body';

function readerFor(query: URLSearchParams): GatewayLogReader {
  const option = (name: string) => query.get(name) || undefined;
  try {
    return new GatewayLogReader({
      gateway: option('gateway'),
      timezone: option('timezone'),
      logFormat: option('logFormat'),
    });
  } catch (error) {
    throw error instanceof RangeError ? new BadRequestError(error.message) : error;
  }
}

/** A `.gz` file may be posted as it is, with no Content-Encoding. The size limit holds for that too. */
async function unpack(body: Buffer, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of plainBytes([body])) {
      if ((size += chunk.length) > maxBytes) throw tooLarge(maxBytes);
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof UnreadableInput ? new BadRequestError(`The body cannot be read: ${error.message}.`) : error;
  }
  const plain = Buffer.concat(chunks);
  if (plain[0] === 0x1f && plain[1] === 0x8b) throw new BadRequestError('The body is compressed too many times over.');
  return plain;
}

/** Raw lines of any known gateway log. */
export const gatewayLogsEndpoint: Endpoint = {
  async receive(request, body, { ingest, maxBodyBytes, onRejected }) {
    const reader = readerFor(new URL(request.url!, 'http://hopwatch').searchParams);
    const bytes = await unpack(await body(), maxBodyBytes);
    for await (const telemetry of readInput([bytes], reader)) await ingest(telemetry);
    await ingest(reader.flush());

    const { accepted, rejected, rejections, assumedTimezone } = reader.report;
    const errors = rejections.map(describeRejection);
    const result = { accepted, rejected, errors, ...(assumedTimezone && { assumedTimezone }) };
    if (rejected) onRejected(rejected, `A gateway log line was rejected: ${rejections[0]!.reason}`);
    if (accepted || !rejected) return jsonReply(result);
    return { ...jsonReply({ ...result, message: `No line could be read. ${errors[0]}` }), status: 400 };
  },
};
