import { InvalidArgumentError, Option, type Command } from 'commander';
import { MAX_WORKERS } from '../../api/workers.ts';

export interface ManifestOptions {
  filename: string[];
  namespace: string;
}

export function withManifestOptions(command: Command): Command {
  return command
    .requiredOption('-f, --filename <path...>', 'files or folders of manifests, or - for standard input')
    .option('-n, --namespace <name>', 'the namespace of objects that name none', 'default');
}

export function withExample(command: Command, example: string): Command {
  return command.addHelpText('after', `\nExample:\n  ${example}`);
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Write a port, 0 to 65535.');
  return Number(text);
}

export function portOption(flag: string, description: string, fallback?: number): Option {
  return new Option(`${flag} <port>`, description).argParser(parsePort).default(fallback);
}

export function gatewayOption(): Option {
  return new Option('--gateway <name>', 'the Gateway, if the files have several');
}

function parseWorkers(text: string): number {
  if (!/^[1-9]\d*$/.test(text) || Number(text) > MAX_WORKERS)
    throw new InvalidArgumentError(`Write a whole number, 1 to ${MAX_WORKERS}.`);
  return Number(text);
}

export function workersOption(): Option {
  return new Option('--workers <count>', 'how many processes serve calls').argParser(parseWorkers).default(1);
}

export function kubeconfigOption(): Option {
  return new Option('--kubeconfig <path>', "a kubeconfig to use in place of the pod's service account");
}

export function logLevelOption(): Option {
  return new Option('--log-level <level>', 'the least severe level to log')
    .choices(['debug', 'info', 'warn', 'error', 'silent'])
    .env('LOG_LEVEL')
    .default('info');
}
