import type { z } from 'zod';
import { ConnectionError, toConnectionError } from '../../mcp/client/errors.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';

/** The server certainly did not run the request, so it may be sent again. */
export class NotRunError extends ConnectionError {}

/** One replica's sidecar turned the request away. Another connection may reach a replica that works. */
export class NotForwardedError extends NotRunError {
  constructor() {
    super("The plugin's sidecar did not forward the call. Read the Plugin's status.");
  }
}

export function notRun(cause: unknown): NotRunError {
  if (cause instanceof NotRunError) return cause;
  return new NotRunError(toConnectionError(cause).message, { cause });
}

export function invalidReply(problem: string): PluginError {
  return new PluginError('PLUGIN_INVALID_RESULT', `The plugin server's reply is not valid: ${problem}`);
}

/** The error names a field of the schema, and nothing that the server wrote. */
export function checked<Value>(schema: z.ZodType<Value>, reply: unknown): Value {
  const parsed = schema.safeParse(reply);
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0]?.path.slice(0, 2).join('.');
  throw invalidReply(field ? `"${field}" has the wrong shape.` : 'it is not an object.');
}

/** An error that is safe to log and to publish. */
export function safeError(error: unknown): PluginError {
  if (error instanceof PluginError) return error;
  return new PluginError('PLUGIN_UNREACHABLE', toConnectionError(error).message, { cause: error });
}
