/** A request that is turned away for good: sending it again would not help. */
export class Refusal extends Error {
  constructor(
    readonly httpStatus: number,
    message: string,
  ) {
    super(message);
  }
}

export class BadRequestError extends Refusal {
  constructor(message: string) {
    super(400, message);
  }
}
