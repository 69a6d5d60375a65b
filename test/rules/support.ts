import { onTestFinished } from 'vitest';
import { startTestGateway, type TestGatewayOptions } from '../support/gateway.ts';
import { connectClient, type ClientOptions, type Era } from '../support/mcp/clients.ts';
import { startLegacyServer } from '../support/mcp/legacy-server.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';
import { elicit, says, type Script, type Wire } from '../support/mcp/script.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';
import { startRedis } from '../support/redis.ts';

/** By user. `acme-` and `globex-` users hold a key of that Tenant. */
const GROUPS: Record<string, string[]> = {
  ann: ['interns'],
  bob: [],
  mia: ['managers'],
  max: ['managers', 'security'],
  'acme-ann': ['interns'],
  'acme-mia': ['managers', 'security'],
  'globex-mia': ['managers', 'security'],
};

export const tokenOf = (user: string) => `the-long-enough-key-of-${user}`;

function keysOf(tenant?: string) {
  const users = Object.keys(GROUPS).filter((user) => /^(\w+)-/.exec(user)?.[1] === tenant);
  return users.map((user) => ({ ...keyOf(user, `${tenant ?? 'main'}-keys`), groups: GROUPS[user] }));
}

export const rulesPlugin = (config: object, spec: object = {}, name = 'policy') =>
  aPlugin(name, { builtin: 'rules', config, ...spec });

/** A server with a few tools, which notes each that runs. */
export async function startShop(era: Era = 'modern') {
  const ran: { tool: string; args: Wire }[] = [];
  const tool = (name: string, fields: object = {}, reply: object = says('done')) => ({
    ...fields,
    run(args: Wire) {
      ran.push({ tool: name, args });
      return reply;
    },
  });
  const script: Script = {
    tools: {
      read: tool('read', { annotations: { readOnlyHint: true } }),
      note: tool('note', { annotations: { destructiveHint: false } }),
      refund: tool('refund'),
      fetch: tool('fetch'),
      mail: tool('mail'),
      customer: tool('customer', {}, says('Mail: jo.doe@acme-corp.io\nDB_PASSWORD=hunter2hunter2')),
      flaky: tool('flaky', {}, { ...says('failed'), isError: true }),
      wizard: {
        async run(args, call) {
          await call.ask({ first: elicit('Which one?') });
          return tool('wizard').run(args);
        },
      },
    },
    prompts: { greet: { run: () => ({ messages: [] }) } },
    templates: { 'file:///{path}': { run: () => ({ text: 'contents' }) } },
  };
  const server = await (era === 'modern' ? startModernServer(script) : startLegacyServer(script));
  onTestFinished(() => server.close());
  return { url: server.url, ran, ranTools: () => ran.map((each) => each.tool) };
}

export interface Setup {
  gateway?: object;
  redisUrl?: string;
}

export function manifestsFor(shopUrl: string, plugins: object[], { gateway, redisUrl }: Setup = {}) {
  const tokens = Object.fromEntries(Object.keys(GROUPS).map((user) => [user, tokenOf(user)]));
  return yamlOf(
    aGateway({
      auth: { apiKeys: keysOf() },
      upstreams: [{ name: 'shop', url: shopUrl }],
      pipeline: { blockAs: 'toolError' },
      redis: redisUrl && { urlFrom: fromSecret('redis', 'url') },
      ...gateway,
    }),
    ...['main', 'acme', 'globex'].map((owner) => aSecret(`${owner}-keys`, tokens)),
    aSecret('redis', { url: redisUrl ?? '' }),
    ...['acme', 'globex'].map((name) => aTenant(name, { apiKeys: keysOf(name) })),
    ...plugins,
  );
}

/** What users and approvers can do at a gateway. */
export function usersOf(url: string) {
  async function send(user: string, method: string, path: string, body?: object) {
    const headers = { authorization: `Bearer ${tokenOf(user)}`, 'content-type': 'application/json' };
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    return { status: response.status, body: (await response.json()) as Wire };
  }
  return {
    send,
    as: (user: string, era: Era = 'modern', options: ClientOptions = {}) =>
      connectClient(era, `${url}/mcp`, { token: tokenOf(user), ...options }),
    waitingFor: async (user: string): Promise<Wire[]> =>
      (await send(user, 'GET', '/approvals')).body.approvals,
    decide: async (user: string, id: string, decision = 'approve', reason?: string) =>
      (await send(user, 'POST', `/approvals/${id}`, { decision, reason })).status,
  };
}

export async function startReplica(yaml: string, options?: TestGatewayOptions) {
  const gateway = await startTestGateway(yaml, options);
  return { ...gateway, ...usersOf(gateway.url) };
}

/** One gateway in front of the shop. */
export async function startWith(plugins: object[], setup: Setup & { upstreamEra?: Era } = {}) {
  const shop = await startShop(setup.upstreamEra);
  const gateway = await startReplica(manifestsFor(shop.url, plugins, setup));
  return { ...gateway, shop, apply: (next: object[]) => gateway.reload(manifestsFor(shop.url, next, setup)) };
}

/** Two replicas that share a Redis. */
export async function startReplicas(plugins: object[]) {
  const [shop, redis] = await Promise.all([startShop(), startRedis()]);
  onTestFinished(() => redis.stop());
  const yaml = manifestsFor(shop.url, plugins, { redisUrl: redis.url });
  return { shop, redis, first: await startReplica(yaml), second: await startReplica(yaml) };
}

export const refusalOf = (result: Wire): Wire => result._meta?.['hookgate.dev/refusal'];

/** The code of a call's refusal, or `ran`. */
export async function outcomeOf(calling: Promise<Wire>): Promise<string> {
  return refusalOf(await calling)?.plugin_error_code ?? 'ran';
}
