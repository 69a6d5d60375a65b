import { CommanderError } from 'commander';
import { errorCode } from '../util/errors.ts';
import { hookgateCommand, USAGE_EXIT_CODE } from './program.ts';
import { CommandFailure, UsageFailure } from './shared/failure.ts';

// A reader such as `head` may leave early. That is no fault, and the exit code still gives the verdict.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') throw error;
  });
}

try {
  await hookgateCommand().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    // It has printed its message, or the help that was asked for.
    process.exitCode = error.exitCode === 0 ? 0 : USAGE_EXIT_CODE;
  } else if (error instanceof CommandFailure) {
    process.stderr.write(`${error.message}\n`);
    process.exitCode = error instanceof UsageFailure ? USAGE_EXIT_CODE : 1;
  } else {
    throw error;
  }
}
