import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { pluginFiles, type FileSettings } from '../../src/plugins/sandbox/files/file-service.ts';
import { homeOf } from '../../src/plugins/sandbox/files/folder.ts';
import { folderWith } from '../support/cli.ts';

async function aFolder(changes: Partial<FileSettings> = {}) {
  const settings = {
    root: folderWith(),
    plugin: 'notes',
    tenant: 'acme',
    allowedPaths: ['data/'],
    deniedPaths: ['data/private'],
    maxBytes: 100,
    ...changes,
  };
  return { settings, files: pluginFiles(settings), home: await homeOf(settings) };
}

const DENIED = { code: 'filesystem_denied' };
const OVER_QUOTA = { code: 'disk_quota' };

describe("a plugin's files", () => {
  it('can be written, added to, listed, read and removed', async () => {
    const { files } = await aFolder();
    expect(await files.list('data')).toEqual([]);

    await files.write('data/a/b.txt', 'one');
    await files.append('data/a/b.txt', ' twö');
    await files.write('data/..c', '');

    expect(await files.read('data/a/b.txt')).toBe('one twö');
    expect(await files.list('data/')).toEqual(['..c', 'a/']);
    expect(await files.usedBytes()).toBe(8);
    expect([await files.remove('data/a/b.txt'), await files.remove('data/a/b.txt')]).toEqual([true, false]);
    expect([await files.exists('data/a'), await files.exists('data/a/b.txt')]).toEqual([true, false]);
    await expect(files.read('data/a/b.txt')).rejects.toMatchObject({ code: 'not_found' });
  });

  it.each([
    { tenant: 'globex' },
    { tenant: undefined },
    { plugin: 'other' },
    { plugin: 'x/../plugin-notes' },
  ])('are not seen by %o', async (other) => {
    const { files, settings } = await aFolder();
    await files.write('data/a', 'mine');

    expect(await pluginFiles({ ...settings, ...other }).exists('data/a')).toBe(false);
  });

  it.each(['/data/a', '../a', 'data/../../a', 'database', '', 'data/private/a', 'data/x/../PRIVATE'])(
    'cannot be at "%s"',
    async (path) => {
      const { files, settings } = await aFolder();

      await expect(files.write(path, 'x')).rejects.toMatchObject(DENIED);
      expect(readdirSync(settings.root)).toEqual([]);
    },
  );

  it('stay in the folder even if a rule points out of it', async () => {
    const { files } = await aFolder({ allowedPaths: ['..'] });

    await expect(files.write('../plugin-other/data/a', 'x')).rejects.toMatchObject(DENIED);
  });

  it('follow a link only to where the rules allow', async () => {
    const { files, home } = await aFolder();
    const outside = folderWith({ secret: 'kept' });
    await files.write('data/real', 'fine');
    mkdirSync(join(home, 'data/private'));
    const links = {
      near: 'real',
      folder: outside,
      file: join(outside, 'secret'),
      dangling: join(outside, 'new'),
      hidden: 'private',
      circle: 'circle',
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(home, 'data', name));

    expect(await files.read('data/near')).toBe('fine');
    for (const path of [
      'folder/secret',
      'folder/a/b',
      'file',
      'dangling',
      'dangling/a',
      'hidden/a',
      'circle',
    ]) {
      await expect(files.read(`data/${path}`), path).rejects.toMatchObject(DENIED);
      await expect(files.write(`data/${path}`, 'x'), path).rejects.toMatchObject(DENIED);
    }
    expect(readdirSync(outside)).toEqual(['secret']);
    expect(readFileSync(join(outside, 'secret'), 'utf8')).toBe('kept');
  });

  it('never pass the quota, even when written at once', async () => {
    const { files } = await aFolder();

    const writes = ['a', 'b', 'c'].map((name) => files.write(`data/${name}`, 'é'.repeat(20)));

    expect((await Promise.allSettled(writes)).at(-1)).toMatchObject({ reason: OVER_QUOTA });
    await expect(files.append('data/a', 'x'.repeat(21))).rejects.toMatchObject(OVER_QUOTA);
    await files.write('data/a', 'x'.repeat(60));
    expect(await files.usedBytes()).toBe(100);
  });

  it('are bounded in number, though empty', async () => {
    const { files, home } = await aFolder();
    await files.write('data/first', '');
    for (let index = 0; index < 1022; index++) mkdirSync(join(home, 'data', `${index}`));

    await expect(files.write('data/more', '')).rejects.toMatchObject(OVER_QUOTA);
  });

  it("explain a mistake without naming the host's paths", async () => {
    const { files, settings } = await aFolder();
    await files.write('data/a', 'x');

    const errors = await Promise.all(
      [
        files.read(7),
        files.read('data'),
        files.read('data/\0'),
        files.write('data/b', {}),
        files.write('data/a/b', ''),
        files.write(`data/${'n'.repeat(300)}`, ''),
        files.remove('data'),
      ].map((attempt) => attempt.catch((error) => error)),
    );

    expect(errors.map((error) => error.code)).toEqual(Array(7).fill('invalid'));
    expect(errors.join()).not.toContain(settings.root);
  });
});
