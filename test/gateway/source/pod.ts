// A gateway's pod: a real replica and client, a scripted API server, and a folder for its volumes.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, vi } from 'vitest';
import { INDEX_KEY, splitConfig, type Shard } from '../../../src/api/shards.ts';
import { followConfig } from '../../../src/gateway/config/source/follow.ts';
import { LocalCopies } from '../../../src/gateway/config/source/local-copies.ts';
import { startReplica } from '../../../src/gateway/workers/start.ts';
import { CONFIG_MOUNT, LOADED_MOUNT, mountedShardPath } from '../../../src/manifests/mounts.ts';
import { secretBody } from '../../../src/operator/children/meta.ts';
import { page, refuse, reply, scriptedServer, stored, type Step } from '../../kube/scripted-server.ts';
import { folderWith } from '../../support/cli.ts';
import { configFromYaml } from '../../support/manifests.ts';
import { modernRequest, rawRequest } from '../core/client.ts';
import { as } from '../core/manifests.ts';

export interface Publication {
  index: { revision: string; sequence?: number; [field: string]: unknown };
  shards: Shard[];
}

export function publication(sequence: number | undefined, yaml: string): Publication {
  const { index, shards } = splitConfig(configFromYaml(yaml), (slot) => `config-${slot}`);
  return { index: { ...index, sequence }, shards };
}

async function startApi() {
  let published: Publication | undefined;
  let version = 0;
  let fault: Step | undefined;
  const watches = new Set<ServerResponse>();
  const indexObject = ({ index }: Publication) => ({
    ...stored('config', String(version)),
    data: { [INDEX_KEY]: JSON.stringify(index) },
  });
  const event = (of: Publication) => `${JSON.stringify({ type: 'MODIFIED', object: indexObject(of) })}\n`;

  function answer(response: ServerResponse) {
    if (fault !== undefined) return fault(response);
    const { pathname, searchParams } = new URL(response.req.url!, 'https://api');
    const [plural, name] = pathname.split('/').slice(5);
    if (searchParams.has('watch')) {
      watches.add(response);
      response.flushHeaders();
      return published && response.write(event(published));
    }
    if (name === undefined) return page(String(version), published ? [indexObject(published)] : [])(response);
    if (name === 'config' && published) return reply(indexObject(published))(response);

    const kind = plural === 'secrets' ? 'Secret' : 'ConfigMap';
    const data = published?.shards.find((shard) => shard.kind === kind && shard.name === name)?.data;
    if (data === undefined) return refuse(404)(response);
    return reply({ ...stored(name, '1'), ...(kind === 'Secret' ? secretBody(data) : { data }) })(response);
  }

  const { client } = await scriptedServer([], { otherwise: answer });
  return {
    client,
    publish(next: Publication) {
      published = next;
      version++;
      for (const watch of watches) watch.write(event(next));
    },
    /** Answers every new request so. Open watches go on, as they do when a token dies. */
    fail: (step: Step | undefined) => void (fault = step),
    /** The open watches stay open, and hear nothing more. */
    silenceWatches: () => watches.clear(),
    dropWatches() {
      for (const watch of watches) watch.destroy();
      watches.clear();
    },
    /** Sends an event that is no longer true, as a watch does that catches up. */
    replay(old: Publication) {
      version++;
      for (const watch of watches) watch.write(event(old));
    },
  };
}

export async function startPod(first: Publication | undefined, workers = 1) {
  const api = await startApi();
  const root = folderWith();
  const keptFile = join(root, LOADED_MOUNT, 'config.json');
  mkdirSync(dirname(keptFile), { recursive: true });
  const logs: Record<string, unknown>[] = [];
  const logger = pino({ level: 'info', base: undefined }, { write: (line) => logs.push(JSON.parse(line)) });
  const indexReads = vi.spyOn(LocalCopies.prototype, 'readMountedIndex');

  function write(folder: string, files: Record<string, string>) {
    mkdirSync(join(root, folder), { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(root, folder, name), text);
  }
  const mountIndex = ({ index }: Publication) => write(CONFIG_MOUNT, { [INDEX_KEY]: JSON.stringify(index) });
  function mount(next: Publication) {
    for (const shard of next.shards) write(mountedShardPath(shard), shard.data);
    mountIndex(next);
  }

  async function startContainer() {
    const ports = { host: '127.0.0.1', port: 0, opsPort: 0, drainTimeoutMs: 100, lingerMs: 0 };
    const gateway = await startReplica({ ...ports, logger, env: process.env }, workers);
    const index = { namespace: 'shop', name: 'config' };
    const timing = { apiWaitMs: 200, pollMs: 10 };
    const stopFollowing = followConfig({ client: api.client, index, gateway, logger, root, timing });
    return { gateway, stop: () => stopFollowing().then(() => gateway.close()) };
  }

  if (first !== undefined) api.publish(first);
  let container = await startContainer();
  onTestFinished(async () => {
    await container.stop();
    indexReads.mockRestore();
  });

  const ops = (path: string) => fetch(container.gateway.opsUrl + path);
  const status = async () => (await ops('/status')).json();
  const loaded = ({ index }: Publication) =>
    expect.poll(status).toMatchObject({ ready: true, revision: index.revision });
  if (first !== undefined) {
    await loaded(first);
    mount(first);
    // On a busy machine, the first answer can take long enough to be reported.
    await expect.poll(status).not.toHaveProperty('followsMountedCopy');
  }

  /** On a connection of its own, so that each request meets the next worker. */
  async function statusFor(headers: Record<string, string>) {
    const { body, ...request } = modernRequest('tools/list', {}, headers);
    return (await rawRequest(`${container.gateway.url}/mcp`, request, body)).status;
  }

  return {
    api,
    keptFile,
    mount,
    mountIndex,
    status,
    loaded,
    statusFor,
    get url() {
      return container.gateway.url;
    },
    metrics: async () => (await ops('/metrics')).text(),
    logged: (message: string) => logs.filter(({ msg }) => msg === message),
    keptSequence: () => JSON.parse(readFileSync(keptFile, 'utf8')).sequence,
    /** The HTTP statuses that the user's key gets from all workers. */
    answersTo: async (user: string) => {
      const answers = await Promise.all([1, 2, 3, 4].map(() => statusFor(as(user))));
      return [...new Set(answers)];
    },
    /** Resolves when the pod has looked at what is mounted now, and acted on it. */
    async polled() {
      const before = indexReads.mock.calls.length;
      await expect.poll(() => indexReads.mock.calls.length).toBeGreaterThan(before + 2);
    },
    async restart(meanwhile?: () => void) {
      await container.stop();
      meanwhile?.();
      container = await startContainer();
    },
  };
}
