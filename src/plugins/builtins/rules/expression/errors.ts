/** An expression has no answer for this call. The message goes to the caller, so it never quotes a value. */
export class EvaluationFailure extends Error {}

/** A mistake in an expression, at this offset of its text. */
export class ExpressionError extends Error {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}
