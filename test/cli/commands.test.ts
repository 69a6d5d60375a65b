import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { hookgateCommand } from '../../src/cli/program.ts';
import { cacheFolder } from '../../src/cli/shared/compile-cache.ts';
import { logLevelOption } from '../../src/cli/shared/options.ts';
import { progressLine } from '../../src/cli/shared/progress.ts';
import { defaultStateFolder } from '../../src/local/state.ts';
import { hookgate } from '../support/cli.ts';

const REQUEST_ID = '0b6f0c1e-58d4-4d0b-9d55-3f6c1c2a7e90';

const withDescendants = (command: Command): Command[] => [
  command,
  ...command.commands.flatMap(withDescendants),
];
const wordsOf = (command: Command): string =>
  command.parent ? `${wordsOf(command.parent)} ${command.name()}` : command.name();

/** Parses a command line and runs nothing. Gives the command that would have run, or what was printed. */
function parse(args: string[]) {
  const program = hookgateCommand();
  const seen = { ran: '', printed: '' };
  const write = (part: string) => (seen.printed += part);
  for (const command of withDescendants(program)) {
    command.configureOutput({ writeOut: write, writeErr: write });
    if (command.commands.length === 0) command.action(() => void (seen.ran = wordsOf(command)));
  }
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    if (seen.printed === '') throw error;
  }
  return seen;
}

describe.each(withDescendants(hookgateCommand()).map(wordsOf))('%s', (words) => {
  it('has --help with an example that it accepts', () => {
    const { printed } = parse([...words.split(' ').slice(1), '--help']);

    const [, example = ''] = /^Example:\n.*?hookgate ([^>\n]+)/m.exec(printed) ?? [];
    const args = example.match(/'[^']*'|\S+/g) ?? [];
    expect(parse(args)).toEqual({ ran: expect.stringMatching(`^${words}`), printed: '' });
  });
});

it('exits 2 for a wrong command line and points to the help, which exits 0', async () => {
  const [wrong, help] = await Promise.all([hookgate(['certs', 'check', '--dri']), hookgate(['--help'])]);

  expect(wrong).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('See hookgate certs check --help.'),
  });
  expect(help).toMatchObject({ code: 0, stdout: expect.stringContaining('Exit codes:') });
});

it('exits 2 for a name on the command line that is none', async () => {
  const ended = await Promise.all([
    hookgate(['render', '-f', 'examples/minimal', '--namespace', 'Team_A']),
    hookgate(['import', 'test/import/config.yaml', '--gateway', 'Main']),
    hookgate(['plugin', 'new', 'Words']),
  ]);

  for (const each of ended)
    expect(each).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining('lower-case') });
});

it.each([
  ...['run', 'validate', 'render', 'test', 'pin'].map((name) => [`${name} -f a -n Team_A`, 'lower-case']),
  [`render -f a --operator-namespace ${'a'.repeat(64)}`, 'at most 63'],
  [`explain ${REQUEST_ID} --gateway Main`, 'lower-case'],
  [`explain ${REQUEST_ID} --gateway main -n Team_A`, 'lower-case'],
  ['operator --image a --watch-namespace a a,b', 'lower-case'],
  ['gateway --index Main', 'lower-case'],
  ['certs plugin a/b', 'cannot be a name'],
  ['certs gateway --san a a/b', 'cannot be a name'],
  ['run -f a --log-level loud', 'Write one of'],
  ['run -f a --host $UNSET', "'--host <address>' is empty"],
  ['plugin serve a.ts --host $UNSET', "'--host <address>' is empty"],
  ['validate -f a $UNSET', "<path...>' is empty"],
  ['certs ca --dir $UNSET', "'--dir <path>' is empty"],
  ['import $UNSET', 'an argument is empty'],
])('does not run `%s`', (line, advice) => {
  const args = line.split(' ').map((word) => word.replace('$UNSET', ''));

  expect(parse(args)).toEqual({ ran: '', printed: expect.stringContaining(advice) });
});

function setVariable(name: string, value: string) {
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

it.each([
  ['ERROR', 'error'],
  ['WARNING', 'warn'],
  ['critical', 'error'],
  ['', 'info'],
])('takes LOG_LEVEL=%j as %s', (written, logLevel) => {
  setVariable('LOG_LEVEL', written);

  expect(new Command().addOption(logLevelOption()).parse([], { from: 'user' }).opts()).toEqual({ logLevel });
});

it('keeps its key and its cache at home when the XDG variables are empty', () => {
  setVariable('XDG_STATE_HOME', '');
  setVariable('XDG_CACHE_HOME', '');

  expect(defaultStateFolder()).toBe(join(homedir(), '.local', 'state', 'hookgate'));
  expect(cacheFolder()).toBe(join(homedir(), '.cache', 'hookgate'));
});

it.each([
  [['explain', REQUEST_ID, '--namespace', 'team'], 'with --gateway'],
  [['provision', '--place', '{'], '--place takes'],
  [['operator', '--image', 'hookgate', '--console-tls', 'tls'], 'needs --console-port'],
])('exits 2 for %j', async (args, advice) => {
  expect(await hookgate(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(advice) });
});

it('points to `run` when `gateway` is started outside a pod', async () => {
  const ended = await hookgate(['gateway', '--index', 'main'], { env: { KUBERNETES_SERVICE_HOST: '' } });

  expect(ended).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('use `hookgate run`') });
});

it('keeps its verdict, and prints no stack, when its reader has gone', async () => {
  const child = execFile(process.execPath, ['src/cli/main.ts', 'validate', '-f', 'examples/minimal']);
  child.stdout!.destroy();

  const [stderr, [code]] = await Promise.all([text(child.stderr!), once(child, 'close')]);

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});

it('keeps its verdict when nobody reads its warnings', async () => {
  const child = execFile(process.execPath, ['src/cli/main.ts', 'render', '-f', 'examples/cluster']);
  child.stderr!.destroy();

  expect(await once(child, 'close')).toEqual([0, null]);
});

it.each([
  [true, '\r\u001b[KCase 1 of 2\r\u001b[K'],
  [false, ''],
])('shows progress on a terminal alone, and clears it (terminal: %s)', (isTTY, expected) => {
  let written = '';
  {
    using progress = progressLine({ isTTY, write: (part) => (written += part) });
    progress.show('Case 1 of 2');
  }
  expect(written).toBe(expected);
});
