const connectErrors = new WeakSet<object>();

export function markConnectError(error: Error): Error {
  connectErrors.add(error);
  return error;
}

/** Whether a request failed before it had a connection, so that no byte of it was sent. */
export function isConnectError(error: unknown): boolean {
  return error instanceof Error && connectErrors.has(error);
}
