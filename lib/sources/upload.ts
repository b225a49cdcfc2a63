import { PART_BYTES, type ImportResult, type ImportSettings, type PartReply } from './import';

export interface UploadFile {
  name: string;
  open(): AsyncIterable<Uint8Array>;
  /** As standard input. */
  readOnce?: boolean;
}

export interface Upload {
  files: UploadFile[];
  settings: ImportSettings;
  /** Rejects if there is no answer. */
  post(query: URLSearchParams, body: Uint8Array<ArrayBuffer>): Promise<Response>;
  onProgress(sentBytes: number): void;
  onRetry(reason: string): void;
  /** How long one part is tried before the import fails. */
  patienceMs?: number;
  signal?: AbortSignal;
}

export class UploadError extends Error {
  constructor(
    message: string,
    /** 0 if there was no answer. */
    readonly httpStatus: number,
  ) {
    super(message);
  }
}

const RETRIED = new Set([0, 408, 429, 502, 503, 504]);
const FORGOTTEN = 409;
const MAX_RESTARTS = 3;
/** No answer at all to the first part most likely means a wrong address. */
const FIRST_CONTACT_TRIES = 3;

interface Part {
  file?: string;
  bytes: Uint8Array<ArrayBuffer>;
  last: boolean;
}

async function* partsOf(files: UploadFile[]): AsyncIterable<Part> {
  for (const file of files) {
    let name: string | undefined = file.name;
    let bytes = new Uint8Array(PART_BYTES);
    let size = 0;
    for await (const chunk of file.open()) {
      for (let at = 0; at < chunk.length;) {
        if (size === PART_BYTES) {
          yield { file: name, bytes, last: false };
          [name, bytes, size] = [undefined, new Uint8Array(PART_BYTES), 0];
        }
        const piece = chunk.subarray(at, at + PART_BYTES - size);
        bytes.set(piece, size);
        size += piece.length;
        at += piece.length;
      }
    }
    yield { file: name, bytes: bytes.subarray(0, size), last: file === files.at(-1) };
  }
}

async function tryPart({ post }: Upload, query: URLSearchParams, { bytes }: Part) {
  try {
    const response = await post(query, bytes);
    const body = Object(await response.json().catch(() => null)) as PartReply & { message?: string };
    if (response.ok && body.state) return { reply: body };
    const failure = new UploadError(body.message ?? `The answer was HTTP ${response.status}.`, response.status);
    return { failure, waitMs: Number(response.headers.get('retry-after')) * 1000 };
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { message?: string; code?: string } };
    return { failure: new UploadError(`No answer (${cause?.message || cause?.code || message}).`, 0) };
  }
}

async function sendPart(upload: Upload, query: URLSearchParams, part: Part, isFirst: boolean): Promise<PartReply> {
  const { patienceMs = 120_000, signal } = upload;
  let failingSinceMs = 0;
  for (let failures = 0; ;) {
    const { reply, failure, waitMs } = await tryPart(upload, query, part);
    signal?.throwIfAborted();
    if (reply) {
      if (reply.state !== 'busy') return reply;
      failures = 0;
      continue;
    }
    if (failures++ === 0) failingSinceMs = Date.now();
    const isHopeless = isFirst && failure.httpStatus === 0 && failures >= FIRST_CONTACT_TRIES;
    if (!RETRIED.has(failure.httpStatus) || isHopeless || Date.now() - failingSinceMs >= patienceMs) throw failure;
    upload.onRetry(failure.message);
    await new Promise((resolve) => setTimeout(resolve, Math.min(waitMs || 125 * 2 ** failures, 10_000)));
  }
}

async function sendAll(upload: Upload, files: UploadFile[], isRestart: boolean): Promise<ImportResult> {
  // Browsers have no randomUUID on plain HTTP.
  const id = crypto.getRandomValues(new Uint32Array(4)).join('-');
  let number = 0;
  let sentBytes = 0;
  for await (const part of partsOf(files)) {
    const fields = { id, part: String(number), file: part.file, last: part.last ? 'true' : '' };
    const given = Object.entries(number ? fields : { ...fields, ...upload.settings }).filter(([, value]) => value);
    const reply = await sendPart(upload, new URLSearchParams(given as string[][]), part, !number++ && !isRestart);
    upload.onProgress((sentBytes += part.bytes.length));
    if (reply.state === 'done') return reply.result;
  }
  throw new Error('The server did not finish the import.');
}

/** Sends files to one reader on the server, a part at a time. If the server restarts, so does the import. */
export async function uploadFiles(upload: Upload): Promise<ImportResult> {
  // Finding the few requests that error lines explain is cheaper than replacing error lines all through an access log.
  const isErrorLog = ({ name }: UploadFile) => Number(/error/i.test(name.split(/[/\\]/).at(-1)!));
  const files = upload.files.toSorted((a, b) => isErrorLog(a) - isErrorLog(b));
  for (let restarts = 0; ; restarts++) {
    try {
      return await sendAll(upload, files, restarts > 0);
    } catch (error) {
      const isForgotten = error instanceof UploadError && error.httpStatus === FORGOTTEN;
      if (!isForgotten || restarts === MAX_RESTARTS || files.some((file) => file.readOnce)) throw error;
      upload.onRetry('The server has restarted, so the import starts again. Nothing is counted twice.');
    }
  }
}
