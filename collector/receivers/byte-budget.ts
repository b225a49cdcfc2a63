import { Refusal } from './refusal';

export interface Lease {
  /** Throws a 503 when the budget is spent. */
  take(bytes: number): void;
  release(): void;
}

/** Bounds memory: the bytes of all requests that are being read, decoded or written. */
export class ByteBudget {
  used = 0;

  constructor(private readonly limit: number) {}

  lease(): Lease {
    let held = 0;
    return {
      take: (bytes) => {
        // A request that is alone always fits, or it could be retried for ever.
        if (this.used > held && this.used + bytes > this.limit) {
          throw new Refusal(503, 'Not stored, try again: Hopwatch is taking data as fast as it can.');
        }
        held += bytes;
        this.used += bytes;
      },
      release: () => {
        this.used -= held;
        held = 0;
      },
    };
  }
}
