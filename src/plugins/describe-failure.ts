import type { PluginEntry } from '../api/config.ts';
import { messageOf } from '../util/errors.ts';

/** The text goes to status, so it must not quote a value from a Secret. */
export function describeFailure(error: unknown, { secret }: PluginEntry): string {
  let message = messageOf(error);
  for (const value of Object.values(secret.values)) {
    if (value !== '')
      message = message.replaceAll(value, '[secret]').replaceAll(value.slice(0, 100), '[secret]');
  }
  return message;
}
