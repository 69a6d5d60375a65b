/** Ends a command with exit code 1. Its message is all that the user sees, so it says what to do. */
export class CommandFailure extends Error {}

/** A wrong command line that its parser cannot tell. The command exits 2. */
export class UsageFailure extends CommandFailure {}
