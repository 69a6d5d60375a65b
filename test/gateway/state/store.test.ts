import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { EmbeddedStore } from '../../../src/gateway/state/embedded-store.ts';
import { redisStore } from '../../../src/gateway/state/redis-store.ts';
import { RedisProvider } from '../../../src/gateway/state/redis.ts';
import { update } from '../../../src/gateway/state/store.ts';
import { hasRedis, startRedis } from '../../support/redis.ts';

const LONG_MS = 600_000;

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function embedded(folder: string | undefined) {
  const logs: { msg: string }[] = [];
  const store = new EmbeddedStore(folder, pino({}, { write: (line) => logs.push(JSON.parse(line)) }));
  onTestFinished(() => store.close());
  return { store, logs, place: folder };
}

const BACK_ENDS = {
  memory: async () => embedded(undefined),
  file: async () => embedded(newFolder()),
  async redis() {
    const server = await startRedis();
    onTestFinished(() => server.stop());
    const redis = new RedisProvider(server.url, pino({ enabled: false }));
    onTestFinished(() => redis.close());
    return { store: redisStore(redis), place: server.url };
  },
};

for (const [name, open] of Object.entries(BACK_ENDS)) {
  describe.skipIf(name === 'redis' && !hasRedis())(`the store in ${name}`, () => {
    it('gives back what was set, and tells an empty value from none', async () => {
      const { store } = await open();
      expect(await store.get('a')).toBeUndefined();
      for (const value of ['', '=', '007', 'é😀\n\0"']) {
        await store.set('a', value, LONG_MS);
        expect(await store.get('a')).toBe(value);
        expect(await store.swap('a', undefined, 'other', LONG_MS)).toBe(false);
        expect(await store.swap('b', value, 'other', LONG_MS)).toBe(false);
        expect(await store.swap('a', value, value, LONG_MS)).toBe(true);
        expect(await store.get('a')).toBe(value);
      }
    });

    it('adds words in one step, and gives those that were there', async () => {
      const { store } = await open();
      expect(await store.addWords('a', [], LONG_MS)).toEqual([]);
      expect(await store.get('a')).toBeUndefined();

      const seen = await Promise.all(['x.y', 'x', 'xay'].map((word) => store.addWords('a', [word], LONG_MS)));

      expect(seen.map(({ length }) => length)).toEqual([0, 1, 2]);
      await store.addWords('a', ['x', 'z'], LONG_MS);
      expect(await store.addWords('a', [], LONG_MS)).toEqual(['x.y', 'x', 'xay', 'z']);
    });

    it('deletes one key, or all that start alike', async () => {
      const { store } = await open();
      const keys = ['a:', 'a:1', 'A:1', 'ab', 'b'];
      for (const key of keys) await store.set(key, 'kept', LONG_MS);

      await store.deleteAll('a:');
      await store.delete('b');

      const values = await Promise.all(keys.map((key) => store.get(key)));
      expect(keys.filter((_, index) => values[index])).toEqual(['A:1', 'ab']);
    });

    it('creates once, decides once and takes once', async () => {
      const { store } = await open();
      const winners = async (expected?: string, next?: string) =>
        (await Promise.all([1, 2, 3].map(() => store.swap('a', expected, next, LONG_MS)))).filter(Boolean);

      expect(await winners(undefined, 'pending')).toHaveLength(1);
      expect(await winners('pending', 'approved')).toHaveLength(1);
      expect(await winners('approved', undefined)).toHaveLength(1);
      expect(await store.get('a')).toBeUndefined();
    });

    it('forgets an entry that has expired, and keeps one that was renewed', async () => {
      const { store } = await open();
      await store.set('renewed', 'x', 1500);
      expect(await store.swap('renewed', 'x', 'x', LONG_MS)).toBe(true);
      await store.swap('swapped', undefined, 'x', 1500);
      await store.set('set', 'x', 1500);

      await expect.poll(() => store.get('set'), { timeout: 10_000 }).toBeUndefined();
      expect(await store.swap('swapped', 'x', 'y', LONG_MS)).toBe(false);
      expect(await store.swap('swapped', undefined, 'y', LONG_MS)).toBe(true);
      expect(await store.get('renewed')).toBe('x');
    });

    it('loses no update among writers in one process', async () => {
      const { store } = await open();
      const letters = 'abcdefghijklmnopqrst'.split('');
      await Promise.all(letters.map((letter) => update(store, 'a', LONG_MS, (all = '') => all + letter)));
      expect((await store.get('a'))?.split('').toSorted()).toEqual(letters);
    });

    it.skipIf(name === 'memory')('loses no update among processes, and gives each token to one', async () => {
      const { store, place = '' } = await open();
      const rounds = Array.from({ length: 40 }, (_, round) => round);
      for (const round of rounds) await store.set(`token ${round}`, 'unused', LONG_MS);
      const writers = [1, 2, 3].map(() =>
        fork(join(import.meta.dirname, 'writer.ts'), [place, `${rounds.length}`], { execArgv: [] }),
      );
      onTestFinished(() => writers.forEach((writer) => writer.kill()));
      const answers = () => Promise.all(writers.map(async (writer) => (await once(writer, 'message'))[0]));

      await answers();
      for (const writer of writers) writer.send('go');

      expect((await answers()).flat().toSorted((a, b) => a - b)).toEqual(rounds);
      expect(await store.get('count')).toBe('120');
    });
  });
}

describe("the embedded store's file", () => {
  it('is made by the first write, for its owner alone, and outlasts the store', async () => {
    const folder = newFolder();
    const { store } = embedded(folder);
    await store.get('a');
    expect(readdirSync(folder)).toEqual([]);

    await store.set('a', 'kept', LONG_MS);
    await store.close();

    expect(statSync(join(folder, 'state.db')).mode & 0o777).toBe(0o600);
    expect(await embedded(folder).store.get('a')).toBe('kept');
  });

  it('is reported once if it is damaged, and works again when it has been deleted', async () => {
    const folder = newFolder();
    const file = join(folder, 'state.db');
    writeFileSync(file, 'not a database'.repeat(100));
    const { store, logs } = embedded(folder);

    const advice = `${file} is damaged. Restore or delete it`;
    await expect(store.get('a')).rejects.toThrow(advice);
    await expect(store.set('a', 'x', LONG_MS)).rejects.toThrow(advice);
    expect(logs.map(({ msg }) => msg)).toEqual([expect.stringContaining(advice)]);

    rmSync(file);
    expect(await store.swap('a', undefined, 'x', LONG_MS)).toBe(true);
  });

  it('is made anew if it is deleted while in use', async () => {
    const folder = newFolder();
    const { store } = embedded(folder);
    await store.set('a', 'x', LONG_MS);

    rmSync(join(folder, 'state.db'));
    await store.set('b', 'y', LONG_MS);

    expect(await embedded(folder).store.get('b')).toBe('y');
  });

  it('is refused if a newer release wrote it', async () => {
    const folder = newFolder();
    using database = new DatabaseSync(join(folder, 'state.db'));
    database.exec('PRAGMA user_version = 2');

    await expect(embedded(folder).store.set('a', 'x', LONG_MS)).rejects.toThrow('a newer Hookgate. Upgrade');
  });

  it('is reported if it cannot be written', async () => {
    const blocked = join(newFolder(), 'a-file');
    writeFileSync(blocked, '');

    await expect(embedded(blocked).store.set('a', 'x', LONG_MS)).rejects.toThrow(
      'cannot be written. Let this user',
    );
  });
});
