/** Ends the building of a REST tool's request or result. The tool turns it into the call's `CallError`. */
export class RestError extends Error {
  /** What plugins go by to retry, or to count against a circuit. Undefined if the API never answered. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

/** As a 400, it is not retried, and one caller's mistakes open no circuit for the others. */
export function badArguments(message: string): RestError {
  return new RestError(message, 400);
}
