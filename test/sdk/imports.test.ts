import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

const SOURCE = new URL('../../src/', import.meta.url).href;

const PROGRAM = `
  import { registerHooks } from 'node:module';
  const loaded = [];
  registerHooks({
    load(url, context, next) {
      loaded.push(url);
      return next(url, context);
    },
  });
  const { testPlugin } = await import(${JSON.stringify(`${SOURCE}sdk/index.ts`)});
  const handlers = { tool_pre_invoke: () => ({ continueProcessing: false }) };
  const plugin = await testPlugin({ name: 'guard', create: () => ({ handlers }) });
  const { violation } = await plugin.invokeHook('tool_pre_invoke', { name: 't', args: {} });
  console.log(JSON.stringify({ loaded, code: violation.code }));
`;

it('the SDK loads no built-in and no part of the library, even to test a plugin', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', PROGRAM]);
  const { loaded, code } = JSON.parse(stdout) as { loaded: string[]; code: string };

  const own = loaded.filter((url) => url.startsWith(SOURCE)).map((url) => url.slice(SOURCE.length));
  expect(code).toBe('BLOCKED');
  expect(own).toContain('pipeline/chain.ts');
  expect(own.filter((path) => /^(plugins|library|gateway)\//.test(path))).toEqual([]);
});
