import { InvalidArgumentError, Option, type Command } from 'commander';
import { ourLevel } from '../../util/log-level.ts';
import { NAMESPACE_NAME, OBJECT_NAME, type NameRule } from '../../api/names.ts';
import { MAX_WORKERS } from '../../api/fields/workers.ts';

export interface ManifestOptions {
  filename: string[];
  namespace: string;
}

function nameParser({ maxLength, pattern, advice }: NameRule): (text: string) => string {
  return (text) => {
    if (text.length > maxLength) throw new InvalidArgumentError(`Write at most ${maxLength} characters.`);
    if (!pattern.test(text)) throw new InvalidArgumentError(advice);
    return text;
  };
}

export const parseName = nameParser(OBJECT_NAME);
export const parseNamespace = nameParser(NAMESPACE_NAME);

export function withManifestOptions(command: Command): Command {
  return command
    .requiredOption('-f, --filename <path...>', 'files or folders of manifests, or - for standard input')
    .option('-n, --namespace <name>', 'the namespace of objects that name none', parseNamespace, 'default');
}

export function withExample(command: Command, example: string): Command {
  return command.addHelpText('after', `\nExample:\n  ${example}`);
}

export function wholeNumberParser(
  least: number,
  most: number,
  noun = 'a whole number',
): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Write ${noun}, ${least} to ${most}.`);
  };
}

export function portOption(flag: string, description: string, fallback?: number): Option {
  const parse = wholeNumberParser(0, 65_535, 'a port');
  return new Option(`${flag} <port>`, description).argParser(parse).default(fallback);
}

export function gatewayOption(): Option {
  return new Option('--gateway <name>', 'the Gateway, if the files have several');
}

export function workersOption(): Option {
  const parse = wholeNumberParser(1, MAX_WORKERS);
  return new Option('--workers <count>', 'how many processes serve calls').argParser(parse).default(1);
}

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

export function logLevelOption(): Option {
  const option = new Option('--log-level <level>', 'the least severe level to log');
  // Other programs read LOG_LEVEL too, so it may be empty, or in Python's spelling.
  const parse = (text: string): string => {
    const level = ourLevel(text) || String(option.defaultValue);
    if (LOG_LEVELS.includes(level)) return level;
    throw new InvalidArgumentError(`Write one of: ${LOG_LEVELS.join(', ')}.`);
  };
  return option.choices(LOG_LEVELS).argParser(parse).env('LOG_LEVEL').default('info');
}
