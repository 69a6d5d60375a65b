import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { loadCredentials, podCredentials } from '../../src/kube/credentials.ts';
import { EventRecorder } from '../../src/kube/events.ts';
import { SECRET } from '../../src/kube/objects.ts';
import { hang, page, refuse, reply, reset, scriptedServer, stored, type Step } from './scripted-server.ts';

const NAME = { namespace: 'shop', name: 'a' };
const found = reply(stored('a', '1'));

describe('the client', () => {
  it('keeps its connection, and sends a rotated token at once', async () => {
    const { client, requests, folder } = await scriptedServer([found, found]);

    await client.get(SECRET, NAME);
    writeFileSync(join(folder, 'token'), 'second\n');
    await client.get(SECRET, NAME);

    expect(requests.map(({ token }) => token)).toEqual(['Bearer first', 'Bearer second']);
    expect(requests[1].port).toBe(requests[0].port);
  });

  it('tries again when a kept connection turns out to be closed', async () => {
    const { client } = await scriptedServer([found, reset, found]);
    await client.get(SECRET, NAME);

    expect(await client.get(SECRET, NAME)).toMatchObject({ kind: 'Secret', metadata: NAME });
  });

  it('waits as long as a busy server asks', async () => {
    const { client, requests } = await scriptedServer([refuse(429, { 'retry-after': '1' }), found]);

    expect(await client.get(SECRET, NAME)).toMatchObject({ metadata: NAME });
    expect(requests[1].at - requests[0].at).toBeGreaterThan(990);
  });

  it.each(['0', '3600'])('gives up on a server that stays busy, with Retry-After %s', async (seconds) => {
    const { client } = await scriptedServer([], { otherwise: refuse(429, { 'retry-after': seconds }) });

    await expect(client.get(SECRET, NAME)).rejects.toMatchObject({ statusCode: 429 });
  });

  it.each<[string, Step]>([
    ['never answers', hang],
    ['stops halfway', (response) => response.write('{"metadata":')],
  ])('ends a call when the server %s', async (_, step) => {
    const { client } = await scriptedServer([step], { timeoutMs: 100 });

    await expect(client.get(SECRET, NAME)).rejects.toThrow(
      'did not answer GET /api/v1/namespaces/shop/secrets/a',
    );
  });

  it.each([200, 502])('keeps a body that is not JSON out of its error, on status %i', async (status) => {
    const { client } = await scriptedServer([(response) => response.writeHead(status).end('hunter2')]);

    const error = await client.get(SECRET, NAME).catch((thrown: unknown) => thrown);

    expect(error).toBeInstanceOf(Error);
    expect(inspect(error)).not.toContain('hunter2');
  });

  it('clips a long refusal', async () => {
    const { client } = await scriptedServer([reply({ reason: 'Invalid', message: 'x'.repeat(9000) }, 422)]);

    const message = `${'x'.repeat(499)}…`;
    await expect(client.get(SECRET, NAME)).rejects.toMatchObject({
      statusCode: 422,
      reason: 'Invalid',
      message,
    });
  });

  it('starts a list again when its snapshot expires between pages', async () => {
    const steps = [page('1', [stored('old', '1')], 'more'), refuse(410), page('9', [stored('new', '9')])];
    const { client } = await scriptedServer(steps);

    expect(await client.list(SECRET)).toMatchObject({ resourceVersion: '9', items: [stored('new', '9')] });
  });

  it.each(['', '.', '..'])(
    'refuses the name "%s", which would address more than one object',
    async (name) => {
      const { client, requests } = await scriptedServer([found]);

      await expect(client.delete(SECRET, { namespace: 'shop', name })).rejects.toThrow(
        'not a Kubernetes name',
      );
      expect(requests).toEqual([]);
    },
  );
});

describe('credentials', () => {
  it('are not looked for elsewhere outside a pod', async () => {
    await expect(podCredentials({})).rejects.toThrow('Name a kubeconfig file');
  });

  it('are not quoted from a broken kubeconfig', async () => {
    const path = join((await scriptedServer([])).folder, 'kubeconfig');
    writeFileSync(path, 'users: [{ token: hunter2');

    const error = await loadCredentials(path).catch((thrown: unknown) => thrown);

    expect(inspect(error)).toContain(`Cannot read the kubeconfig ${path}`);
    expect(inspect(error)).not.toContain('hunter2');
  });

  it.each(['http://127.0.0.1:8001', '127.0.0.1:6443'])('are refused for the server %s', async (server) => {
    const path = join((await scriptedServer([])).folder, 'kubeconfig');
    const clusters = [{ name: 'c', cluster: { server, 'insecure-skip-tls-verify': true } }];
    const contexts = [{ name: 'c', context: { cluster: 'c' } }];
    writeFileSync(path, JSON.stringify({ clusters, contexts, 'current-context': 'c' }));

    await expect(loadCredentials(path)).rejects.toThrow('needs an https:// URL');
  });
});

describe('an Event that could not be written', () => {
  it('is reported, and tried again the next time', async () => {
    const { client, requests } = await scriptedServer([refuse(500), found], { otherwise: found });
    const errors: unknown[] = [];
    const recorder = new EventRecorder(client, { component: 'test', onError: (error) => errors.push(error) });

    for (let time = 0; time < 3; time++) {
      recorder.record(
        { ...SECRET, ...stored('a', '1') },
        { type: 'Normal', reason: 'Seen', message: 'Seen.' },
      );
      await recorder.flush();
    }

    expect(errors).toMatchObject([{ statusCode: 500 }]);
    expect(requests).toHaveLength(2);
  });
});
