/** Epoch milliseconds; `fromMs` is included and `toMs` is not. */
export interface TimeRange {
  fromMs: number;
  toMs: number;
}
