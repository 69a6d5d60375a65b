import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import type { HostCall } from '../../src/plugins/runner/protocol.ts';
import { confinementFlags } from '../../src/plugins/sandbox/launch.ts';
import { RestartBudget } from '../../src/plugins/sandbox/restart-budget.ts';
import { Sandboxes } from '../../src/plugins/sandbox/sandboxes.ts';
import { folderWith, startScript } from '../support/cli.ts';
import { EVALUATOR, noHost, PATIENT_MS, planOf, processes, sandboxPids } from './fixtures.ts';

const sandboxes = new Sandboxes();
const runner = sandboxes.runner(planOf(EVALUATOR));
afterAll(() => sandboxes.close());

function run(tenant: string, action: string, { host = noHost, timeoutMs = PATIENT_MS, payload = {} } = {}) {
  return runner.run(tenant, { type: 'action', action, payload }, host, timeoutMs);
}

/** A host that answers when the test says so. */
function heldHost() {
  const asked = Promise.withResolvers<void>();
  const answer = Promise.withResolvers<unknown>();
  const host: HostCall = async () => (asked.resolve(), { value: await answer.promise });
  return { host, asked: asked.promise, answer: answer.resolve };
}

describe('a sandbox', () => {
  it('passes text through unchanged, and keeps __proto__ as data', async () => {
    const payload = JSON.parse(String.raw`{"text":"\u0000\ud800\u2028\n\t😀","__proto__":{"a":1}}`);
    payload.long = 'é'.repeat(200_000);

    const reply = await run('acme', 'return payload', { payload });

    expect(JSON.stringify(reply)).toBe(JSON.stringify({ value: payload }));
  });

  it('has nothing of Node, and no way to the network', async () => {
    const names = ['process', 'require', 'fetch', 'WebSocket', 'WebAssembly', 'std', 'os', 'setTimeout'];

    const found = await run('acme', 'return payload.names.filter((name) => name in globalThis)', {
      payload: { names: [...names, 'JSON'] },
    });

    expect(found).toEqual({ value: ['JSON'] });
    expect((await run('acme', `await import('node:fs')`)).error?.message).toContain('could not load');
  });

  it.each([
    ['const again = () => again() + 1; again()', 'stack overflow'],
    [`JSON.parse('['.repeat(1e5))`, 'stack overflow'],
    ['return 1n', 'BigInt'],
  ])('survives `%s`', async (code, message) => {
    await run('acme', 'globalThis.kept = 1');

    expect((await run('acme', code)).error?.message).toContain(message);
    expect(await run('acme', 'return kept')).toEqual({ value: 1 });
  });

  it('refuses a reply that is too large', async () => {
    await expect(run('acme', `return 'x'.repeat(9e6)`)).rejects.toMatchObject({ code: 'reply_too_large' });
  });

  it("gives a finished call's context no more rights", async () => {
    await run('acme', 'globalThis.earlier = context');

    expect((await run('acme', `await earlier.cache.get('a')`)).error?.message).toBe('The call has ended.');
  });

  it('answers one call while another waits for the host', async () => {
    const { host, asked, answer } = heldHost();
    const first = run('acme', `return context.cache.get('a')`, { host });
    await asked;

    expect(await run('acme', 'return 2')).toEqual({ value: 2 });
    answer(1);
    expect(await first).toEqual({ value: 1 });
  });
});

describe('a plugin that misbehaves', () => {
  it.each([
    ['loops', 'for (;;);', 'timeout'],
    ['loops in a slow built-in', `const a = 'a'.repeat(1e7); for (;;) a.indexOf('b')`, 'timeout'],
    ['leaves a loop behind', '(async () => { for (;;) await 0; })()', 'timeout'],
    [
      'leaks, and hides it',
      'for (const a = []; ; ) try { a.push(new Uint8Array(1e6)) } catch {}',
      'out_of_memory',
    ],
    ['floods the host', `for (;;) context.log.info('x')`, 'crashed'],
  ])('and %s fails its own call, and loses its sandbox', async (tenant, code, failure) => {
    await run('acme', 'globalThis.kept = 1');
    const { restarts } = runner;
    const timeoutMs = failure === 'timeout' ? 200 : PATIENT_MS;

    await expect(run(tenant, code, { timeoutMs })).rejects.toMatchObject({ code: failure });

    expect(runner.restarts).toBe(restarts + 1);
    expect(runner.live()).not.toContain(tenant);
    expect(await run('acme', 'return kept')).toEqual({ value: 1 });
  });

  it('cannot pull more from the host than its share', async () => {
    const host: HostCall = async () => ({ value: 'x'.repeat(1024 * 1024) });

    await expect(run('greedy', `for (;;) await context.cache.get('a')`, { host })).rejects.toThrow('16 MB');
  });

  it('lets the other calls of its sandbox finish, and its late reply reaches nobody', async () => {
    const [late, patient] = [heldHost(), heldHost()];
    const waiting = run('late', `return context.cache.get('a')`, patient);
    await patient.asked;

    await expect(run('late', `return context.cache.get('a')`, { ...late, timeoutMs: 100 })).rejects.toThrow(
      'in time',
    );
    late.answer('late');
    expect(await run('late', `return 'next'`)).toEqual({ value: 'next' });
    patient.answer('mine');

    expect(await waiting).toEqual({ value: 'mine' });
  });

  it('holds up no other tenant while it loops, and fails when its process is killed', async () => {
    await run('acme', '');
    const before = sandboxPids();
    const { host, asked } = heldHost();
    const looping = run('doomed', `context.log.info('x'); for (;;);`, { host }).catch((error) => error);
    await asked;

    expect(await run('acme', 'return 1')).toEqual({ value: 1 });
    for (const pid of sandboxPids()) if (!before.includes(pid)) process.kill(pid, 'SIGKILL');

    expect(await looping).toMatchObject({ code: 'crashed' });
    expect(await run('doomed', 'return 2')).toEqual({ value: 2 });
  });

  it('is refused for a while after five failures, for that tenant alone', () => {
    const budget = new RestartBudget();
    for (const second of [0, 1, 2, 3]) budget.spend('acme', second * 1000);
    budget.check('acme', 4000);

    budget.spend('acme', 4000);

    expect(() => budget.check('acme', 5000)).toThrow('Try again in 25');
    budget.check('globex', 5000);
    budget.check('acme', 30_000);
  });
});

describe('a health check', () => {
  const check = (tenant: string) => runner.run(tenant, { type: 'health' }, noHost, 50);

  it('leaves a long computation alone', async () => {
    const { host, asked } = heldHost();
    const code = `context.log.info('x'); const end = Date.now() + 400; while (Date.now() < end); return 'done'`;
    const long = run('acme', code, { host });
    await asked;

    expect(await check('acme')).toEqual({ value: true });
    expect(await long).toEqual({ value: 'done' });
  });

  it('starts no sandbox', async () => {
    await check('absent');

    expect(runner.live()).not.toContain('absent');
  });

  it('replaces a sandbox that does not answer', async () => {
    const sick = sandboxes.runner(planOf('export function health() { for (;;); }'));
    await sick.run('acme', { type: 'action', action: 'any', payload: {} }, noHost, PATIENT_MS);

    await expect(sick.run('acme', { type: 'health' }, noHost, 50)).rejects.toMatchObject({ code: 'timeout' });
    expect(sick.live()).toEqual([]);
  });
});

describe("a sandbox's process", () => {
  it.skipIf(process.platform !== 'linux')('has an empty environment', async () => {
    await run('acme', '');

    const environments = sandboxPids().map((pid) => readFileSync(`/proc/${pid}/environ`, 'utf8'));

    expect(new Set(environments)).toEqual(new Set(['']));
  });

  it('may not touch files or start programs, whatever runs in it', () => {
    const file = JSON.stringify(join(folderWith({ secret: 'x' }), 'secret'));
    const script = `for (const attempt of [
      () => fs.readFileSync(${file}),
      () => fs.writeFileSync(${file}, ''),
      () => child_process.execFileSync(process.execPath, ['-v']),
      () => require('node:sqlite'),
    ]) try { attempt(); console.log('done') } catch (error) { console.log(error.code) }`;

    const { stdout } = spawnSync(process.execPath, [...confinementFlags(), '-e', script], {
      encoding: 'utf8',
    });

    expect(stdout).toBe(`${'ERR_ACCESS_DENIED\n'.repeat(3)}ERR_UNKNOWN_BUILTIN_MODULE\n`);
  });

  it('ends with a gateway that is killed, even while it is stuck', async () => {
    const { stdout } = await startScript([join(import.meta.dirname, 'stuck-gateway.ts')]).ended;
    const pids: number[] = JSON.parse(stdout);

    expect(pids).toHaveLength(3);
    await expect
      .poll(() => processes().filter(({ pid }) => pids.includes(pid)), { interval: 250 })
      .toEqual([]);
  });
});
