import type { RecordHolder } from './held-records';
import type { LineIds } from './line-ids';

export interface ReaderOptions {
  /** The service name for these lines. Default: the product's name, such as `nginx`. */
  gateway?: string;
  /** For times that name no zone. Default: UTC. */
  timezone?: string;
  /** An nginx `log_format`, tried before the known formats. */
  logFormat?: string;
  /** Which fields of a JSON or CSV record hold what: see `parseFieldMap`. Tried before the known formats. */
  fields?: string;
  /** How many requests wait for their error lines. It bounds the memory used, and a small one is faster. */
  window?: number;
  /** Identical lines that are read under different scopes are different requests. */
  idScope?: string;
  /** Each file is a log from its first line on. Its lines get a `logId`, and must pass through `separateLogs`. */
  wholeLogs?: boolean;
  /** It takes the requests and error lines, and the reader then gives only events. */
  holder?: RecordHolder;
}

/** What the transport knows about a line. What the line itself says takes priority. */
export interface KnownOfLine {
  /** No line break followed, so it may be cut off. */
  unterminated?: boolean;
  gateway?: string;
  instance?: string;
  timeUs?: number;
  traceId?: string;
  /** The gateway's own span. */
  spanId?: string;
  /** For a reader that takes turns between several files: the ids of this line's file. */
  ids?: LineIds;
}
