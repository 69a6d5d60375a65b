/** Why a call of a REST tool has no result. The message goes to the caller, after the post hooks. */
export class CallFailure extends Error {
  /** What plugins go by to retry, or to count against a circuit. Undefined if the API never answered. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

/** As a 400, it is not retried, and one caller's mistakes open no circuit for the others. */
export function badArguments(message: string): CallFailure {
  return new CallFailure(message, 400);
}
