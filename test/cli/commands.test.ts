import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { hookgateCommand } from '../../src/cli/program.ts';
import { progressLine } from '../../src/cli/shared/progress.ts';
import { hookgate } from '../support/cli.ts';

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
