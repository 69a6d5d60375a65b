// An API server in memory: lists, watches and applies, with no validation, selectors or field ownership.
import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import type { KubeObject } from '../../src/kube/objects.ts';
import { refuse, reply, scriptedServer } from '../kube/scripted-server.ts';

const PATH = /^\/(?:api|apis\/[^/]+)\/[^/]+(?:\/namespaces\/[^/]+)?\/([^/]+)(?:\/([^/]+))?(\/status)?$/;

export interface Written {
  metadata: { name: string; labels?: Record<string, string> };
  [field: string]: unknown;
}

/** Everything is in one namespace. `react` plays the other controllers: it hears of each apply. */
export async function startApiServer(react: (plural: string, object: KubeObject) => unknown) {
  const objects = new Map<string, KubeObject>();
  const history: { plural: string; line: string }[] = [];
  const watches: { plural: string; response: ServerResponse }[] = [];

  function announce(plural: string, type: string, object: KubeObject) {
    object.metadata.resourceVersion = String(history.length + 1);
    const line = `${JSON.stringify({ type, object })}\n`;
    history.push({ plural, line });
    for (const watch of watches) if (watch.plural === plural) watch.response.write(line);
  }

  /** Replaces the top-level fields that are given. */
  function put(plural: string, written: Written) {
    const key = `${plural}/${written.metadata.name}`;
    const before = objects.get(key);
    const isNewSpec = written.spec !== undefined && !isDeepStrictEqual(written.spec, before?.spec);
    const generation = (before?.metadata.generation ?? 0) + Number(isNewSpec);
    const metadata = {
      uid: randomUUID(),
      ...before?.metadata,
      ...written.metadata,
      namespace: 'default',
      generation,
    };
    const object = { ...before, ...written, metadata } as KubeObject;
    objects.set(key, object);
    announce(plural, before ? 'MODIFIED' : 'ADDED', object);
    return object;
  }

  function list(plural: string, query: URLSearchParams, response: ServerResponse) {
    if (!query.has('watch')) {
      const items = [...objects].filter(([key]) => key.startsWith(`${plural}/`)).map(([, object]) => object);
      return reply({ metadata: { resourceVersion: String(history.length) }, items })(response);
    }
    response.flushHeaders();
    const missed = history.slice(Number(query.get('resourceVersion')));
    for (const event of missed) if (event.plural === plural) response.write(event.line);
    watches.push({ plural, response });
  }

  async function answer(response: ServerResponse) {
    const { method, url } = response.req;
    const { pathname, searchParams } = new URL(url!, 'https://api');
    const [, plural = '', name, isStatus] = PATH.exec(pathname)!;
    if (method === 'GET' && name === undefined) return list(plural, searchParams, response);

    if (method === 'PATCH' || method === 'POST') {
      const written = (await json(response.req)) as Written;
      const object = put(plural, { ...written, metadata: { name, ...written.metadata } });
      reply(object)(response);
      return isStatus ? undefined : react(plural, object);
    }
    const object = objects.get(`${plural}/${name}`);
    if (object === undefined) return refuse(404)(response);
    if (method === 'DELETE') {
      objects.delete(`${plural}/${name}`);
      announce(plural, 'DELETED', object);
    }
    return reply(object)(response);
  }

  const { client } = await scriptedServer([], { otherwise: (response) => void answer(response) });
  /** `key` is as `gateways/main`. */
  const get = (key: string) => JSON.parse(JSON.stringify(objects.get(key) ?? null));
  return { client, put, get };
}
