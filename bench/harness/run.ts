import type { Row } from './report';

/** What every measure is given. */
export interface Run {
  /** For data directories and files. */
  folder: string;
  /** Spans in each data set, smallest first. */
  sizes: number[];
  /** The same for the data sets of one hour. */
  denseSizes: number[];
  soakSeconds: number;
  logBytes: number;
  diagnoseLines: number;
  report(row: Row): void;
  /** Over HTTP and protobuf, once `ingest` has measured it. */
  spansASecond?: number;
}

export const progress = (message: string): void => console.error(`  ${message}`);
