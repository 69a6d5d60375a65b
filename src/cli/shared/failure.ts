import { errorCode, messageOf } from '../../util/errors.ts';

/** Ends a command with exit code 1. Its message is all that the user sees, so it says what to do. */
export class CommandFailure extends Error {}

/** A wrong command line that its parser cannot tell. The command exits 2. */
export class UsageFailure extends CommandFailure {}

/** Makes a failure to start up a message, and not a stack trace. */
export function startFailure(error: unknown): never {
  // It has its message and its exit code already.
  if (error instanceof CommandFailure) throw error;
  const advice =
    errorCode(error) === 'EADDRINUSE' ? '. Stop what is using that port, or choose another.' : '';
  throw new CommandFailure(`${messageOf(error)}${advice}`, { cause: error });
}
