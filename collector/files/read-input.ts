import { recordCount, type Telemetry } from '@/lib/telemetry/telemetry';
import { TimeSlice } from '@/db/time-slice';
import { MAX_LINE_LENGTH, type GatewayLogReader } from '../formats/gateway-log-reader';
import { DocumentReader } from '../formats/traces/document-reader';
import { unpack, type PlainFile } from './archives/unpack';
import { asUtf8, drain, UnreadableInput, type Bytes } from './byte-stream';
import { LineRouter } from './line-router';
import { LineSplitter } from './line-splitter';
import { isOtlpProtobuf, otlpMessages } from './otlp-protobuf';

/** Bounds the lines in hand when a caller passes a whole file as one chunk. */
const SLICE_BYTES = 1 << 18;

const holdingAnything = (...batches: Telemetry[]): Telemetry[] => batches.filter((batch) => recordCount(batch) > 0);

async function* readFile({ name, start, bytes }: PlainFile, reader: GatewayLogReader): AsyncIterable<Telemetry> {
  const documents = new DocumentReader(reader);
  const splitter = new LineSplitter();
  const router = new LineRouter(reader, documents);
  const timeSlice = new TimeSlice();
  const ready = () => holdingAnything(reader.take(), documents.take(false));
  reader.startFile(name);
  try {
    if (isOtlpProtobuf(start)) {
      for await (const message of otlpMessages(start, bytes)) {
        documents.readProtobuf(message);
        if (timeSlice.isOver()) await timeSlice.next();
        yield* ready();
      }
    } else {
      for await (const chunk of asUtf8(start, bytes)) {
        for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
          for (const line of splitter.push(chunk.subarray(at, at + SLICE_BYTES))) {
            router.push(line, 'line');
            if (timeSlice.isOver()) await timeSlice.next();
          }
          const piece = splitter.takeLongPiece(MAX_LINE_LENGTH * 4 + 4);
          if (piece !== null) router.push(piece, 'piece');
          yield* ready();
        }
      }
    }
  } catch (error) {
    if (!(error instanceof UnreadableInput)) throw error;
    reader.reject(error.message);
  }
  router.push(splitter.end(), 'input');
  yield* holdingAnything(documents.take(true));
}

/**
 * Reads one input of gateway logs or traces, in any known container and in constant memory, and yields it in batches.
 * The last requests wait in the reader for their error lines: call `reader.flush()` after the last input.
 * Damaged input does not throw; it is counted in `reader.report`.
 */
export async function* readInput(bytes: Bytes, reader: GatewayLogReader, name = ''): AsyncIterable<Telemetry> {
  for await (const file of unpack(bytes, name)) yield* readFile(file, reader);
}

/** Expands an input without keeping any of it, so that a limit can be checked before anything is stored. */
export async function measureExpansion(bytes: Bytes, onExpanded: (bytes: number) => void): Promise<void> {
  for await (const { start, bytes: content } of unpack(bytes, '', onExpanded)) {
    try {
      await drain(isOtlpProtobuf(start) ? otlpMessages(start, content, onExpanded) : content);
    } catch (error) {
      // Reading meets it again, and reports it.
      if (!(error instanceof UnreadableInput)) throw error;
    }
  }
}
