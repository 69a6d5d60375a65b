import { Command } from 'commander';
import { GATEWAY_INFO } from '../gateway/upstreams/identity.ts';
import { approvalsCommand } from './approvals.ts';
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
import { withExample } from './shared/options.ts';

export const USAGE_EXIT_CODE = 2;

const EXIT_CODES = `
Exit codes:
  0  it worked
  1  it failed, or found an error in what it checks
  ${USAGE_EXIT_CODE}  the command line is wrong`;

/** Commander passes no settings down to a command that was built separately. */
function throwOnWrongUsage(command: Command, words: string): void {
  command.exitOverride().showHelpAfterError(`See ${words} --help.`);
  for (const child of command.commands) throwOnWrongUsage(child, `${words} ${child.name()}`);
}

/** An unset shell variable gives an empty value. As `--host` it would mean every address, and as a folder the working one. */
function refuseEmptyValues(_program: Command, command: Command): void {
  const empty = command.options.find((option) =>
    [command.getOptionValue(option.attributeName())].flat().includes(''),
  );
  if (empty) command.error(`error: option '${empty.flags}' is empty`);
  if (command.args.includes('')) command.error('error: an argument is empty');
}

/** Every command. Where commander would end the process, it throws a `CommanderError`. */
export function hookgateCommand(): Command {
  const program = new Command('hookgate')
    .description('Guardrails between AI agents and their tools')
    .version(GATEWAY_INFO.version)
    .hook('preAction', refuseEmptyValues)
    .addCommand(runCommand())
    .addCommand(validateCommand())
    .addCommand(renderCommand())
    .addCommand(testCommand())
    .addCommand(explainCommand())
    .addCommand(approvalsCommand())
    .addCommand(pinCommand())
    .addCommand(importCommand())
    .addCommand(pluginCommand())
    .addCommand(certsCommand())
    .addCommand(operatorCommand())
    .addCommand(gatewayCommand())
    .addCommand(provisionCommand())
    .addCommand(sidecarCommand());

  throwOnWrongUsage(program, program.name());
  return withExample(program, 'hookgate run -f manifests/').addHelpText('after', EXIT_CODES);
}
