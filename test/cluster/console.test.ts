import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { fetch as fetchWith, Agent } from 'undici';
import { parse } from 'yaml';
import { consoleClient } from '../console/support.ts';
import { createAuthority } from '../support/certificates.ts';
import { hookgate } from '../support/cli.ts';
import { echo } from '../support/crm.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf, yamlOf } from '../support/objects.ts';
import {
  apply,
  deleteNamespace,
  freshNamespace,
  getJson,
  installChart,
  kubeconfigOf,
  kubectl,
} from './harness/index.ts';
import { KUBECONFIG, OPERATOR_NAMESPACE, serviceIp, type Printed } from './harness/index.ts';
import { statePath } from './harness/layout.ts';
import { onOperator } from './operator.ts';
import { decoded, GATEWAY_PODS, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('console');
const { namespace } = fixture;
const closed = await freshNamespace('console-closed');
const GATEWAY = `gateway=${namespace}/main`;
const SECRETS_OF_CLOSED = new RegExp(`${closed}|hush`);

/** Their ClusterRole, in each namespace where they have one. */
const USERS = {
  stranger: {},
  viewer: { [namespace]: 'view' },
  editor: { [namespace]: 'edit' },
  insider: { [namespace]: 'view', [closed]: 'view' },
};
type User = keyof typeof USERS;
const tokens = {} as Record<User, string>;
const forwards: (() => void)[] = [];
let origin: string;

const as = (user: User) => consoleClient(origin, tokens[user]);
const toolNames = async () =>
  ((await fixture.get('hgw/main')).spec.restTools ?? []).map(({ name }: Printed) => name);

async function portForward(target: string, ...options: string[]) {
  const args = ['port-forward', `--namespace=${OPERATOR_NAMESPACE}`, target, ':8090', '--address=127.0.0.1'];
  const child = spawn(statePath('bin', 'kubectl'), [...args, ...options], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  forwards.push(() => child.kill());
  const lines = createInterface({ input: child.stdout });
  return new Promise<string>((resolve, reject) => {
    lines.once('line', (line) => resolve(`http://${/127\.0\.0\.1:\d+/.exec(line)?.[0]}`));
    lines.once('close', () => reject(new Error('kubectl port-forward ended.')));
  });
}

beforeAll(async () => {
  const deny = (name: string, word: string, spec = {}) =>
    aPlugin(name, { builtin: 'deny_filter', hooks: ['tool_pre_invoke'], config: { words: [word] }, ...spec });
  const grant = {
    name: closed,
    kinds: ['Plugin', 'Tenant'],
    tenantIds: ['hush-tenant'],
    baselinePlugins: true,
  };
  const gatewayRef = { name: 'main', namespace };
  await fixture.apply(
    aSecret('keys', { ann: 'key-of-ann' }),
    aGateway({
      replicas: 2,
      auth: { apiKeys: [] },
      upstreams: [fixture.crm.upstream],
      allowedNamespaces: [grant],
    }),
    deny('words', 'forbidden'),
    aPlugin('broken', { builtin: 'deny_filter', config: { wrods: [] } }),
    aTenant('acme', { apiKeys: [keyOf('ann')] }),
  );
  const ofClosed = [
    aSecret('keys', { 'hush-user': 'key-of-closed' }),
    aGateway({ replicas: 0 }, 'hush-gateway'),
    deny('hush-words', 'classified', { gatewayRef }),
    deny('hush-shadow', 'hello', { gatewayRef, shadow: true }),
    aTenant('hush-tenant', { gatewayRef, apiKeys: [keyOf('hush-user')] }),
  ];
  await apply(yamlOf(...ofClosed), closed);

  for (const [user, roles] of Object.entries(USERS)) {
    await fixture.run('create', 'serviceaccount', user);
    for (const [where, role] of Object.entries(roles)) {
      const binding = [`--clusterrole=${role}`, `--serviceaccount=${namespace}:${user}`];
      await kubectl(['create', 'rolebinding', user, `--namespace=${where}`, ...binding]);
    }
    tokens[user as User] = (await fixture.run('create', 'token', user)).trim();
  }
  // The way in that the manual gives, with only the chart's Role.
  await onOperator(
    'create',
    'rolebinding',
    namespace,
    '--role=hookgate-console-user',
    `--serviceaccount=${namespace}:stranger`,
  );
  origin = await portForward(
    'service/hookgate-console',
    `--kubeconfig=${await kubeconfigOf(namespace, 'stranger')}`,
  );

  await fixture.ready('hgw/main', 'hplugin/words', 'htenant/acme');
  await kubectl([
    'wait',
    `--namespace=${closed}`,
    '--for=condition=Ready',
    '--timeout=240s',
    'hplugin,htenant',
    '--all',
  ]);
  await fixture.askEveryReplica('hello', 'key-of-closed');
  await fixture.askEveryReplica('classified', 'key-of-ann');
});

afterAll(async () => {
  for (const stop of forwards) stop();
  await onOperator('delete', 'rolebinding', namespace, '--ignore-not-found');
  await deleteNamespace(closed);
});

it('serves the page and the overview from every operator replica, but not to the pod network', async () => {
  const { revision } = (await fixture.get('hgw/main')).status;
  const { items } = await getJson(OPERATOR_NAMESPACE, 'pods');
  const operators = items.filter(({ metadata }: Printed) => !metadata.deletionTimestamp);
  expect(operators).toHaveLength(2);

  for (const { metadata, status } of operators) {
    const ask = consoleClient(await portForward(`pod/${metadata.name}`), tokens.viewer);
    expect((await ask('GET', '/api/overview')).body).toMatchObject({
      gateways: [
        {
          name: 'main',
          state: 'ready',
          replicas: [{ revision }, { revision }],
          upstreams: [{ state: 'ok' }],
        },
      ],
      attention: [
        { name: 'broken', state: 'stalled', message: expect.stringContaining('Did you mean "words"?') },
      ],
    });
    await expect(fetch(`http://${status.podIP}:8090/`)).rejects.toThrow('fetch failed');
  }
  for (const path of ['/', '/page/main.js', '/page/views/chain.js', '/page/styles/frame.css']) {
    expect((await fetch(origin + path)).status, path).toBe(200);
  }
  expect((await as('viewer')('GET', '/api/session')).body.user).toBe(
    `system:serviceaccount:${namespace}:viewer`,
  );
  expect((await consoleClient(origin, 'not-a-token')('GET', '/api/overview')).status).toBe(401);
});

it('tells a user nothing about a namespace in which they have no rights', async () => {
  const ofGateway = [
    '/api/decisions?',
    '/api/shadows?',
    '/api/permissions?',
    '/api/offered-tools?',
    '/api/chain?name=crm_echo&',
    '/tools?',
    '/api/owner?',
  ];
  const lists = ['Gateway', 'Plugin', 'Tenant'].map((kind) => `/api/resources?kind=${kind}`);
  const paths = ['/api/overview', ...lists, ...ofGateway.map((path) => path + GATEWAY)];
  const read = async (user: User, path: string) => JSON.stringify((await as(user)('GET', path)).body);

  for (const path of paths) {
    expect((await as('viewer')('GET', path)).status, path).toBe(200);
    expect(await read('viewer', path), path).not.toMatch(SECRETS_OF_CLOSED);
    expect(await read('stranger', path), path).not.toMatch(
      new RegExp(`${namespace}|${closed}|hush|acme|words`),
    );
  }
  // It is all there for someone who has the rights.
  for (const path of paths.filter((each) => !/permissions|tools|owner/.test(each))) {
    expect(await read('insider', path), path).toMatch(SECRETS_OF_CLOSED);
  }
  const { counts } = (await as('viewer')('GET', '/api/overview')).body;
  expect(counts.Tenant).toEqual({ ready: 1, waiting: 0, stalled: 0 });

  // A Gateway that is hidden cannot be told from one that does not exist.
  const requests = [
    ...ofGateway.map((path) => ['GET', path, undefined] as const),
    ['POST', '/tools?', { name: 'a', url: 'https://a.example' }],
    ['POST', '/api/trials?', { call: { tool: 'a' } }],
  ] as const;
  for (const [method, path, body] of requests) {
    const hidden = await as('editor')(method, `${path}gateway=${closed}/hush-gateway`, body);
    expect(hidden, path).toEqual(await as('editor')(method, `${path}gateway=absent/absent`, body));
    expect(hidden.status).toBe(404);
  }
  expect((await as('viewer')('GET', '/api/chain?name=crm_echo&tenant=hush-tenant')).status).toBe(403);
  const [{ requestId }] = (await as('insider')('GET', `/api/decisions?tenant=hush-tenant&${GATEWAY}`)).body
    .decisions;
  expect((await as('viewer')('GET', `/api/decisions/${requestId}`)).body.decisions).toEqual([]);
});

it("looks for a waiting call's arguments only for one who may patch the Gateway", async () => {
  expect((await as('viewer')('GET', '/api/approvals/0a')).status).toBe(403);
  expect((await as('editor')('GET', '/api/approvals/0a')).body.detail).toContain('No such request waits');
});

it('gathers decisions from all replicas, also for hookgate explain', async () => {
  await fixture.askEveryReplica('forbidden', 'key-of-ann');
  const pods = (await fixture.pods(GATEWAY_PODS)).map(({ metadata }: Printed) => metadata.name);

  const { decisions, unreachable } = (await as('viewer')('GET', '/api/decisions?plugin=words')).body;

  expect(unreachable).toEqual([]);
  expect(decisions).toHaveLength(2);
  expect(decisions.map(({ replica }: Printed) => replica)).toEqual(expect.arrayContaining(pods));
  const explain = (id: string, user: User) =>
    hookgate(['explain', id, '--console', origin], { env: { HOOKGATE_TOKEN: tokens[user] } });
  for (const { requestId } of decisions) {
    const direct = [
      'explain',
      requestId,
      '--gateway=main',
      `--namespace=${namespace}`,
      `--kubeconfig=${KUBECONFIG}`,
    ];
    for (const result of [await explain(requestId, 'viewer'), await hookgate(direct)]) {
      expect(result).toMatchObject({
        code: 0,
        stderr: '',
        stdout: expect.stringMatching(/blocked[^]*words/i),
      });
    }
  }
  expect(await explain(decisions[0].requestId, 'stranger')).toMatchObject({ code: 1, stdout: '' });
});

it('tries a call on a replica for those who may, and names no Plugin that they may not see', async () => {
  const trial = (text: string, more = {}) => ({
    tenant: 'acme',
    call: { tool: 'crm_echo', arguments: { text } },
    ...more,
  });

  const refused = await as('viewer')('POST', '/api/trials', trial('forbidden'));
  const blocked = await as('editor')('POST', '/api/trials', trial('forbidden'));
  const hidden = await as('editor')(
    'POST',
    '/api/trials',
    trial('classified', { expect: { outcome: 'allowed', plugin: 'words' } }),
  );
  const mistyped = await as('editor')(
    'POST',
    '/api/trials',
    trial('a', { verdicts: { 'hush-wordz': 'allow' } }),
  );

  expect(refused).toMatchObject({
    status: 403,
    body: { detail: expect.stringContaining('create gateways/trials') },
  });
  expect(blocked.body).toMatchObject({ outcome: 'blocked', decision: { cause: { plugin: 'words' } } });
  expect(hidden.body).toMatchObject({ outcome: 'blocked', decision: { cause: { plugin: '(hidden)' } } });
  expect(JSON.stringify([hidden, mistyped]).replaceAll('hush-wordz', '')).not.toMatch(SECRETS_OF_CLOSED);
});

it("writes a tool and its Secret with the user's own token", async () => {
  const tool = {
    name: 'get_user',
    url: 'https://api.example.com/{id}',
    auth_type: 'bearer',
    auth_token: 'the-token',
  };
  const ourSecrets = async () =>
    (await fixture.names('secrets')).filter((name) => name.includes('-console-'));

  const refused = await as('viewer')('POST', '/tools', tool);
  expect(refused).toMatchObject({
    status: 403,
    body: { detail: expect.stringContaining(`${namespace}:viewer`) },
  });
  expect([await toolNames(), await ourSecrets()]).toEqual([[], []]);

  const added = await Promise.all(
    [tool, { name: 'other', url: tool.url }].map((each) => as('editor')('POST', '/tools', each)),
  );
  expect(added).toMatchObject([{ status: 200 }, { status: 200 }]);
  await as('editor')('PUT', '/tools/get_user', { auth_token: 'the-next-token' });
  const [secret, ...older] = await ourSecrets();
  expect([decoded(await fixture.get(secret)), older]).toEqual([{ token: 'the-next-token' }, []]);
  const offered = async () =>
    (await as('viewer')('GET', '/api/offered-tools')).body.tools.map(({ name }: Printed) => name);
  await expect.poll(offered).toEqual(expect.arrayContaining(['get_user', 'other']));

  await as('editor')('DELETE', '/tools/get_user');
  expect([await toolNames(), await ourSecrets()]).toEqual([['other'], []]);
  expect(await echo(await fixture.serviceUrl(), 'hello', 'key-of-ann')).toBe('hello');
});

it.each([
  ['Helm', 'annotate', 'meta.helm.sh/release-name'],
  ['Flux', 'label', 'kustomize.toolkit.fluxcd.io/name'],
])('writes nothing to a Gateway that %s owns, and gives the YAML to commit', async (owner, verb, key) => {
  await fixture.run(verb, 'hgw/main', `${key}=platform`);
  onTestFinished(async () => {
    await fixture.run(verb, 'hgw/main', `${key}-`);
  });
  const before = [await toolNames(), await fixture.names('secrets')];

  const tool = {
    name: 'committed',
    url: 'https://api.example.com',
    auth_type: 'bearer',
    auth_token: 'the-token',
  };
  const { status, body } = await as('editor')('POST', '/tools', tool);

  expect(status).toBe(409);
  expect(body).toMatchObject({
    detail: expect.stringContaining(owner),
    command: expect.stringContaining('create secret'),
  });
  expect(parse(body.yaml).spec.restTools.at(-1)).toMatchObject({ name: 'committed' });
  expect(JSON.stringify(body)).not.toContain('the-token');
  expect([await toolNames(), await fixture.names('secrets')]).toEqual(before);
});

it('stops showing a namespace soon after the right to it is taken away', async () => {
  await kubectl(['delete', 'rolebinding', 'insider', `--namespace=${closed}`]);

  await expect
    .poll(async () => JSON.stringify(await as('insider')('GET', '/api/overview')))
    .not.toMatch(SECRETS_OF_CLOSED);
});

it('serves HTTPS through its Service once it has a certificate', async () => {
  const address = await serviceIp(OPERATOR_NAMESPACE, 'hookgate-console');
  const { cert, key, ca } = await (await createAuthority()).server(address);
  await apply(aSecret(namespace, { 'tls.crt': cert, 'tls.key': key }), OPERATOR_NAMESPACE);
  onTestFinished(async () => {
    await installChart();
    await onOperator('delete', 'secret', namespace);
  });

  await installChart(`--set=console.tlsSecretName=${namespace}`);

  const options = {
    dispatcher: new Agent({ connect: { ca } }),
    headers: { authorization: `Bearer ${tokens.viewer}` },
  };
  const overview = async () => (await fetchWith(`https://${address}:8090/api/overview`, options)).json();
  await expect.poll(overview).toMatchObject({ gateways: [{ name: 'main' }] });
});
