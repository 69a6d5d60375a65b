// Module Plugins as objects, and a real gateway that runs them.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { nextHistories } from '../../src/compile/histories.ts';
import { startSharedGateway } from './gateway.ts';
import { compileYaml } from './manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf, yamlOf } from './objects.ts';

export function aConfigMap(name: string, data: Record<string, string>) {
  const [namespace, bare] = name.includes('/') ? name.split('/') : [undefined, name];
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: bare, namespace }, data };
}

/** A Plugin and the ConfigMap with its code. It is trusted unless `module` says otherwise, as that starts faster. */
export function aModule(
  name: string,
  code: string | Record<string, string>,
  module: object = {},
  spec: object = {},
) {
  const configMapRef = { name: name.split('/').at(-1) };
  return [
    aPlugin(name, { module: { configMapRef, executionMode: 'trusted', ...module }, ...spec }),
    aConfigMap(name, typeof code === 'string' ? { 'main.ts': code } : code),
  ];
}

/** A module whose actions are the functions of this object, each given the payload and the context. */
export function actions(source: string, more = '') {
  return `const actions = ${source};
    export default { handle: (action, payload, context) => actions[action](payload, context), ${more} };`;
}

export const ECHO = 'export default { handle: (action, payload) => payload };';
/** It makes the call that its payload names. */
export const FORWARDER =
  'export default { handle: (_, { plugin, action, payload }, { call }) => call(plugin, action, payload) };';

export interface Scene {
  objects: object[];
  /** Each has the key `<id>-key`, of the user `<id>`. The Gateway's own key is `admin-key`. */
  tenants?: string[] | Record<string, object>;
  gateway?: { modules?: object; auth?: object } & Record<string, unknown>;
  /** The gateway's variables. */
  env?: Record<string, string>;
}

/** The Gateway trusts every Plugin, unless `gateway.modules.trusted` says otherwise. */
export function sceneYaml({ objects, tenants = ['acme', 'globex'], gateway = {} }: Scene) {
  const specs = Array.isArray(tenants) ? tenants.map((id) => [id, {}] as const) : Object.entries(tenants);
  const trusted = (objects as ReturnType<typeof aPlugin>[])
    .filter(({ kind }) => kind === 'Plugin')
    .map(({ metadata }) => [metadata.namespace, metadata.name].filter(Boolean).join('/'));
  return yamlOf(
    aGateway({
      ...gateway,
      auth: { apiKeys: [keyOf('admin', 'admin')], ...gateway.auth },
      modules: { trusted, ...gateway.modules },
    }),
    aSecret('admin', { admin: 'admin-key' }),
    aSecret('keys', Object.fromEntries(specs.map(([id]) => [id, `${id}-key`]))),
    ...specs.map(([id, spec]) => aTenant(id, { apiKeys: [keyOf(id)], ...spec })),
    ...objects,
  );
}

/** Calls a gateway as the user `who`. */
export function clientOf(url: string) {
  async function request(who: string, path: string, init: RequestInit = {}) {
    const headers = { authorization: `Bearer ${who}-key`, 'content-type': 'application/json' };
    const response = await fetch(new URL(path, url), { headers, ...init });
    const text = await response.text();
    return { status: response.status, headers: response.headers, text, body: JSON.parse(text) };
  }
  /** `action` is `plugin/action`. */
  const post = (who: string, action: string, payload: object = {}) =>
    request(who, `/plugin/ipc/${action}`, { method: 'POST', body: JSON.stringify({ payload }) });
  const call = async (...args: Parameters<typeof post>) => (await post(...args)).body.result;
  return { request, post, call };
}

/** The caller closes it. */
export async function startSharedModules(scene: Scene) {
  const filesRoot = mkdtempSync(join(tmpdir(), 'hookgate-test-'));
  const gateway = await startSharedGateway(sceneYaml(scene), {
    filesRoot,
    ...(scene.env && { env: scene.env }),
  });
  return {
    ...gateway,
    ...clientOf(gateway.url),
    filesRoot,
    change: (next: Scene) => gateway.reload(sceneYaml(next)),
    async close() {
      await gateway.close();
      rmSync(filesRoot, { recursive: true, force: true });
    },
  };
}

export type ModuleGateway = Awaited<ReturnType<typeof startSharedModules>>;

/** Closed when the running test ends. */
export async function startModules(scene: Scene) {
  const gateway = await startSharedModules(scene);
  onTestFinished(() => gateway.close());
  return gateway;
}

/** Compiles and loads until nothing changes, as the operator and `hookgate run` do. */
export async function startRollout() {
  const gateway = await startModules({ objects: [] });
  let histories = new Map();
  async function apply(scene: Scene) {
    let errors: string[] = [];
    for (let round = 0; round < 4; round++) {
      const compiled = compileYaml(sceneYaml(scene), { histories });
      await gateway.load(JSON.parse(JSON.stringify(compiled.inForce!.config)));
      const { versions, failures } = gateway.status();
      const isGood = (_id: string, version: string) => versions.includes(version);
      histories = nextHistories(compiled.outcomes, histories, { isGood, failures });
      ({ errors } = compiled);
    }
    return errors;
  }
  return { ...gateway, apply };
}
