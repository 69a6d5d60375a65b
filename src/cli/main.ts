import { Command } from 'commander';
import { CommandFailure } from './shared/failure.ts';
import { packageVersion } from './shared/version.ts';
import { validateCommand } from './validate.ts';

const program = new Command('hookgate')
  .description('Guardrails between AI agents and their tools')
  .version(packageVersion())
  .addCommand(validateCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommandFailure)) throw error;
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
