import { describe, expect, it, onTestFinished } from 'vitest';
import { CONFIG_MAP } from '../../src/kube/objects.ts';
import { Reflector, type ReflectorTiming } from '../../src/kube/reflector.ts';
import {
  events,
  hang,
  page,
  quietWatch,
  refuse,
  scriptedServer,
  stored,
  type Step,
} from './scripted-server.ts';

const QUICK = { retry: { firstMs: 1, maxMs: 5 } };

async function reflect(steps: Step[], timing: Partial<ReflectorTiming> = {}, otherwise = quietWatch) {
  const { client, requests } = await scriptedServer(steps, { otherwise });
  const errors: unknown[] = [];
  const onError = (error: unknown) => errors.push(error);
  const reflector = new Reflector(client, CONFIG_MAP, { onError, timing: { ...QUICK, ...timing } });
  const changes: string[] = [];
  reflector.onChange(({ object, previous, current }) => {
    const [from, to] = [previous, current].map((version) => version?.metadata.resourceVersion ?? 'none');
    changes.push(`${object.metadata.name}: ${from} to ${to}`);
  });
  reflector.start();
  onTestFinished(() => reflector.stop());
  const names = () => reflector.list().map(({ metadata }) => metadata.name);
  return { reflector, requests, errors, changes, names };
}

const cutShort: Step = (response) => response.write('{"type":"ADD', () => response.destroy());

describe('a reflector', () => {
  it.each<[string, Step]>([
    ['401', refuse(401)],
    ['429', refuse(429)],
    ['500', refuse(500)],
    ['an ERROR event', events(['ERROR', { code: 500 }])],
    ['a connection that breaks inside an event', cutShort],
    ['a line that is not JSON', (response) => response.end('<html>\n')],
    ['a watch that ends at once', events()],
  ])('reports %s, and resumes where it was', async (_, fault) => {
    const steps = [page('1', []), fault, events(['ADDED', stored('a', '2')])];
    const { names, errors, requests } = await reflect(steps, { settleMs: 60_000 });

    await expect.poll(names).toEqual(['a']);
    expect(errors).toHaveLength(1);
    expect(requests[2].query).toMatchObject({ watch: 'true', resourceVersion: '1' });
  });

  it.each<[string, Step]>([
    ['too old, by status', refuse(410)],
    ['too old, by event', events(['ERROR', { code: 410 }])],
    ['too new', events(['ERROR', { code: 504 }])],
  ])('tells what it missed when its version is %s', async (_, fault) => {
    const before = ['same', 'edited', 'deleted', 'remade'].map((name) => stored(name, '1'));
    const after = [stored('same', '1'), stored('edited', '7'), stored('remade', '8', 'another-uid')];
    const { changes, errors } = await reflect([page('1', before), fault, page('9', after)]);

    await expect
      .poll(() => changes.slice(before.length))
      .toEqual(['deleted: 1 to none', 'edited: 1 to 7', 'remade: 1 to none', 'remade: none to 8']);
    expect(errors).toEqual([]);
  });

  it('shows no part of a list until it has all of it', async () => {
    const steps = [
      page('1', [stored('old', '1')]),
      refuse(410),
      page('9', [stored('new', '9')], 'more'),
      hang,
    ];
    const { names, requests } = await reflect(steps);

    await expect.poll(() => requests.at(-1)?.query.continue).toBe('more');
    expect(names()).toEqual(['old']);
  });

  it('resumes from a bookmark', async () => {
    const { requests } = await reflect([
      page('1', []),
      events(['BOOKMARK', { metadata: { resourceVersion: '50' } }]),
    ]);

    await expect
      .poll(() => requests[2]?.query)
      .toMatchObject({ resourceVersion: '50', allowWatchBookmarks: 'true' });
  });

  it('replaces a watch that has gone silent', async () => {
    const steps = [page('1', []), quietWatch];
    const { names } = await reflect(steps, { idleMs: 200 }, events(['ADDED', stored('a', '2')]));

    await expect.poll(names).toEqual(['a']);
  });

  it('reads a character that is split between two chunks', async () => {
    const line = Buffer.from(
      `${JSON.stringify({ type: 'ADDED', object: { ...stored('a', '2'), data: '€' } })}\n`,
    );
    const middle = line.indexOf('€') + 1;
    const inTwo: Step = (response) =>
      response.write(line.subarray(0, middle), () =>
        setTimeout(() => response.write(line.subarray(middle)), 20),
      );
    const { reflector } = await reflect([page('1', []), inTwo]);

    await expect.poll(() => reflector.list()).toMatchObject([{ data: '€' }]);
  });

  it('waits as long as a busy server asks', async () => {
    const { requests } = await reflect([page('1', []), refuse(429, { 'retry-after': '1' })]);

    await expect.poll(() => requests.length).toBe(3);
    expect(requests[2].at - requests[1].at).toBeGreaterThan(990);
  });

  it('keeps its objects through an outage, and says that they are stale until it ends', async () => {
    let isDown = true;
    const server: Step = (response) => (isDown ? refuse(503) : quietWatch)(response);
    const { reflector, names } = await reflect([page('1', [stored('a', '1')])], { settleMs: 10 }, server);
    await reflector.synced;

    await expect.poll(() => reflector.staleMs).toBeGreaterThan(50);
    expect(names()).toEqual(['a']);
    const caughtUp = reflector.catchUp();
    isDown = false;
    await caughtUp;
    expect(reflector.staleMs).toBe(0);
  });

  it('is not synced by a list that failed', async () => {
    const { reflector, names } = await reflect([refuse(403), page('1', [stored('a', '1')])]);

    await reflector.synced;

    expect(names()).toEqual(['a']);
  });

  it('reports a listener that throws, and goes on', async () => {
    const { reflector, names, errors } = await reflect([
      page('1', [stored('a', '1')]),
      events(['ADDED', stored('b', '2')]),
    ]);
    reflector.onChange(({ object }) => {
      throw new Error(object.metadata.name);
    });

    await expect.poll(names).toEqual(['a', 'b']);
    expect(errors).toMatchObject([{ message: 'a' }, { message: 'b' }]);
  });

  it('stops in the middle of a long wait, and asks nothing more', async () => {
    const { reflector, errors, requests } = await reflect([refuse(500)], {
      retry: { firstMs: 1e6, maxMs: 1e6 },
    });
    await expect.poll(() => errors).toHaveLength(1);

    await reflector.stop();

    expect(requests).toHaveLength(1);
  });
});
