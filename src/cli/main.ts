import { Command } from 'commander';
import { certsCommand } from './certs.ts';
import { explainCommand } from './explain.ts';
import { gatewayCommand } from './gateway.ts';
import { importCommand } from './import.ts';
import { operatorCommand } from './operator.ts';
import { pinCommand } from './pin.ts';
import { pluginCommand } from './plugin.ts';
import { provisionCommand } from './provision.ts';
import { renderCommand } from './render.ts';
import { runCommand } from './run.ts';
import { sidecarCommand } from './sidecar.ts';
import { testCommand } from './test.ts';
import { validateCommand } from './validate.ts';
import { CommandFailure } from './shared/failure.ts';
import { packageVersion } from './shared/version.ts';

const program = new Command('hookgate')
  .description('Guardrails between AI agents and their tools')
  .version(packageVersion())
  .addCommand(runCommand())
  .addCommand(validateCommand())
  .addCommand(renderCommand())
  .addCommand(testCommand())
  .addCommand(explainCommand())
  .addCommand(pinCommand())
  .addCommand(importCommand())
  .addCommand(pluginCommand())
  .addCommand(certsCommand())
  .addCommand(operatorCommand())
  .addCommand(gatewayCommand())
  .addCommand(provisionCommand())
  .addCommand(sidecarCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommandFailure)) throw error;
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
