/**
 * An error whose message holds no payload or secret, so that it may be logged. The message of any other
 * error from a plugin might quote either, and is withheld.
 */
export class PluginError extends Error {
  override name = 'PluginError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function asPluginError(thrown: unknown): PluginError {
  if (thrown instanceof PluginError) return thrown;
  const kind = thrown instanceof Error ? thrown.name : 'an error';
  return new PluginError('PLUGIN_ERROR', `The plugin threw ${kind}.`, { cause: thrown });
}
