import { once } from 'node:events';
import { createServer } from 'node:http';
import { get as getSecurely } from 'node:https';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { pino } from 'pino';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { ownerOf, ownershipMarks } from '../../src/console/cluster/ownership.ts';
import { Inspector } from '../../src/console/inspection/inspector.ts';
import { VisibilityFilter, visibilityFor } from '../../src/console/inspection/visibility.ts';
import { editManifest } from '../../src/console/laptop/manifest-edit.ts';
import { startConsole } from '../../src/console/server.ts';
import { listenOn } from '../../src/net/listen.ts';
import { createAuthority, mountIdentity } from '../support/certificates.ts';
import { folderWith } from '../support/cli.ts';
import { aPlugin, aSecret, yamlOf } from '../support/objects.ts';
import { consoleClient, runWithConsole } from './support.ts';

const api = createServer(({ url, headers }, response) => {
  response.setHeader('content-type', 'application/json');
  response.end(JSON.stringify({ url, authorization: headers.authorization, key: headers['x-api-key'] }));
});
const apiUrl = `http://127.0.0.1:${await listenOn(api, 0, '127.0.0.1')}`;

const GATEWAY = `# The platform's gateway.
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: {anonymous: true}   # For now.
  restTools:
    # Written by hand.
    - name: by_hand
      baseUrl: ${apiUrl}
      pathTemplate: /hand # The old path.
      maxReplyBytes: 4096
      headers:
        - { name: X-API-Key, valueFrom: { secretKeyRef: { name: own, key: key } } }

  requiredPlugins: [words]
`;
const words = (config: object) => aPlugin('words', { builtin: 'deny_filter', config });
const others = (config: object) => yamlOf(words(config), aSecret('own', { key: 'own-key' }));
const run = await runWithConsole({ 'gateway.yaml': GATEWAY, 'others.yaml': others({ words: ['falcon'] }) });
const { ask } = run;
afterAll(async () => {
  await run.close();
  api.close();
});

/** What the API behind a tool received, or else the gateway's status. */
async function call(tool: string, input = {}) {
  const options = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(input),
  };
  const response = await fetch(run.url.replace('/mcp', `/passthrough/${tool}`), options);
  return response.ok ? response.json() : response.status;
}

describe('the tool API', () => {
  it('adds, changes and removes a tool, which the gateway follows, and leaves the file as it was', async () => {
    const tool = {
      name: 'find/user',
      url: `${apiUrl}/users/{id}`,
      query_mapping: { term: 'q' },
      timeout_ms: 5000,
    };

    const added = await ask('POST', '/tools', { ...tool, integration_type: 'REST', request_type: 'GET' });

    expect(added.body).toMatchObject({
      id: 'find/user',
      queryMapping: { term: 'q' },
      baseUrl: apiUrl,
      timeoutMs: 5000,
    });
    await expect.poll(() => call('find/user', { id: 7, term: 'otter' })).toEqual({ url: '/users/7?q=otter' });
    expect((await ask('GET', '/v1/tools')).body).toMatchObject([{ name: 'by_hand' }, { name: 'find/user' }]);

    const changed = await ask('PUT', '/tools/find%2Fuser', {
      queryMapping: { term: 'search' },
      timeout_ms: null,
    });
    expect(changed.body).toMatchObject({ url: tool.url, timeoutMs: 20_000 });
    await expect
      .poll(() => call('find/user', { id: 7, term: 'otter' }))
      .toEqual({ url: '/users/7?search=otter' });

    expect((await ask('DELETE', '/tools/find%2Fuser')).status).toBe(200);
    await expect.poll(() => call('find/user')).toBe(404);
    expect(run.read('gateway.yaml')).toBe(GATEWAY);
  });

  it('takes a tool back as it showed it, and keeps what ContextForge has no field for', async () => {
    const { body: shown } = await ask('GET', '/tools/by_hand');
    expect(shown).toMatchObject({
      url: `${apiUrl}/hand`,
      auth: { authHeaders: [{ key: 'X-API-Key', value: '*****' }] },
    });

    expect((await ask('PUT', '/tools/by_hand', shown)).body.warnings).toEqual([]);
    expect(run.read('gateway.yaml')).toBe(GATEWAY);

    await ask('PUT', '/tools/by_hand', { ...shown, pathTemplate: '/new' });
    expect(run.read('gateway.yaml')).toBe(GATEWAY.replace('/hand', '/new'));

    await ask('PUT', '/tools/by_hand', { url: `${apiUrl}/whole`, headers: { Accept: 'text/plain' } });
    await expect.poll(() => call('by_hand')).toEqual({ url: '/whole', key: 'own-key' });
    run.write('gateway.yaml', GATEWAY);
  });

  it('keeps credentials in a Secret, and shows or logs none', async () => {
    const tool = {
      name: 'private',
      url: `${apiUrl}/?api_key=in-the-url`,
      auth_type: 'bearer',
      auth_token: 'first-token',
    };
    const replies = [await ask('POST', '/tools', { tool, team_id: 'a-team' })];
    expect(replies[0].body.warnings.join()).toMatch(/team_id.*version control/);
    await expect
      .poll(() => call('private'))
      .toEqual({ url: '/?api_key=in-the-url', authorization: 'Bearer first-token' });

    replies.push(await ask('PUT', '/tools/private', { auth_token: 'second-token' }));
    replies.push(
      await ask('PUT', '/tools/private', { auth_type: 'bearer', auth_token: '*****', tags: ['a'] }),
    );
    await expect.poll(() => call('private')).toMatchObject({ authorization: 'Bearer second-token' });
    replies.push(
      await ask('PUT', '/tools/private', {
        auth_type: 'basic',
        auth_username: 'jo',
        auth_password: 'pass-word',
      }),
    );
    await expect
      .poll(() => call('private'))
      .toMatchObject({ authorization: `Basic ${btoa('jo:pass-word')}` });
    replies.push(await ask('PUT', '/tools/private', { auth_type: null }));
    await expect.poll(() => call('private')).toEqual({ url: '/?api_key=in-the-url' });

    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200]);
    expect(JSON.stringify([replies, run.logs])).not.toMatch(/first-token|second-token|pass-word|in-the-url/);
    await ask('DELETE', '/tools/private');
    expect(run.read('gateway.yaml')).toBe(GATEWAY);
  });

  it.each([
    [{ name: 'by_hand' }, 409, 'already exists'],
    [{ name: 'two words' }, 422, 'Write a name of letters'],
    [{ url: undefined }, 422, 'Set url'],
    [
      { integration_type: 'MCP', timeout_ms: 1 },
      422,
      "Field 'timeout_ms' is only allowed for integration_type 'REST'",
    ],
    [{ timeout_ms: 0 }, 422, 'timeout_ms must be a positive integer'],
    [{ path_template: 'users' }, 422, "path_template must start with '/'"],
    [{ header_mapping: { a: 'Host' } }, 422, "header_mapping targets blocked header 'Host'"],
    [{ plugin_chain_pre: ['wrods'] }, 422, 'Unknown plugin: wrods. Did you mean "words"?'],
    [{ auth_type: 'bearer' }, 422, 'Give the value of its credential'],
    [{ visibility: 'private' }, 422, 'every caller could use it'],
  ])('refuses %j in both shapes, and writes nothing', async (fields, status, message) => {
    const tool = { name: 'new', url: apiUrl, ...fields };
    for (const body of [tool, { tool }]) {
      expect(await ask('POST', '/tools', body)).toMatchObject({
        status,
        body: { detail: expect.stringContaining(message) },
      });
    }
    expect(run.read('gateway.yaml')).toBe(GATEWAY);
  });

  it('loses none of several writes at once', async () => {
    const names = ['a', 'b', 'c', 'd'];
    await Promise.all(names.map((name) => ask('POST', '/tools', { name, url: apiUrl })));
    expect((await ask('GET', '/tools')).body).toHaveLength(5);

    await Promise.all(names.map((name) => ask('DELETE', `/tools/${name}`)));
    expect(run.read('gateway.yaml')).toBe(GATEWAY);
  });

  it('gives the YAML to commit where an edit would reach further, through an anchor', async () => {
    const anchored = GATEWAY.replace('baseUrl: ', 'baseUrl: &api ').replace(
      '\n\n',
      '\n    - { name: b, url: *api }\n',
    );
    run.write('gateway.yaml', anchored);
    onTestFinished(() => run.write('gateway.yaml', GATEWAY));

    const { status, body } = await ask('DELETE', '/tools/by_hand');

    expect(status).toBe(409);
    expect(parse(body.yaml)).toEqual({ spec: { restTools: [{ name: 'b', url: apiUrl }] } });
    expect(run.read('gateway.yaml')).toBe(anchored);
  });
});

describe('editing a manifest', () => {
  const head = 'apiVersion: hookgate.dev/v1alpha1\nkind: Gateway\nmetadata: {name: main} # 1\n';
  const tail = '# 3\n---\nkind:   Other # 4';
  const place = (file: string) => ({
    file,
    gateway: { namespace: 'default', name: 'main' },
    defaultNamespace: 'default',
  });
  const tool = (name: string) => ({
    name,
    url: 'https://a.example/{id}',
    description: 'Two\nlines',
    tags: ['no'],
  });

  it.each([
    `${head}spec:\n  replicas: 1 # 2\n${tail}`,
    `${head}spec:\n  auth:\n    anonymous: true\n  # 2\n\n${tail}`,
    `${head}spec:\n  restTools: [] # 2\n  replicas: 1\n${tail}`,
    `${head}spec:\n    restTools: # 2\n    replicas: 1\n${tail}`,
    `${head}spec:\n  restTools:\n  - name: old # 2\n    url: x\n${tail}`,
    `${head}spec:\n  restTools:\n    - { name: old } # 2\n  replicas: 1\n${tail}`,
    `${head}spec:\n  restTools: [{name: old}] # 2\n${tail}`,
    `${head}spec: {replicas: 1} # 2\n${tail}`,
  ])('keeps every comment of %j', (original) => {
    const toolsOf = (text: string) =>
      parseAllDocuments(text, { version: '1.1' })[0].toJS().spec.restTools ?? [];
    const before = toolsOf(original);
    let text = original;
    const edit = (offset: number, next?: ReturnType<typeof tool>) => {
      text = editManifest(text, place('a.yaml'), {
        index: before.length + offset,
        tool: next,
        unusedSecrets: [],
      });
      expect(text.match(/# \d/g)).toEqual(['# 1', '# 2', '# 3', '# 4']);
      expect(text).toContain(head);
      return toolsOf(text).slice(before.length);
    };

    expect(edit(0, tool('a'))).toEqual([tool('a')]);
    expect(edit(1, tool('b'))).toEqual([tool('a'), tool('b')]);
    expect(edit(0, tool('on'))).toEqual([tool('on'), tool('b')]);
    expect(edit(0)).toEqual([tool('b')]);
    expect(edit(0)).toEqual([]);
  });

  it('keeps JSON as JSON, also in a List', () => {
    const list = (spec: object) => ({ kind: 'List', items: [{ ...parse(head), spec }] });
    const change = { index: 0, tool: tool('a'), unusedSecrets: [] };

    const edited = editManifest(JSON.stringify(list({}), undefined, 4), place('a.json'), change);

    expect(edited).toBe(`${JSON.stringify(list({ restTools: [tool('a')] }), undefined, 4)}\n`);
  });
});

it.each([
  [{ annotations: { 'meta.helm.sh/release-name': 'a' } }, 'Helm'],
  [{ labels: { 'helm.toolkit.fluxcd.io/name': 'a', 'app.kubernetes.io/managed-by': 'Helm' } }, 'Flux'],
  [{ labels: { 'kustomize.toolkit.fluxcd.io/name': 'a' } }, 'Flux'],
  [{ annotations: { 'argocd.argoproj.io/tracking-id': 'a' } }, 'Argo CD'],
  [{ managedFields: [{ manager: 'argocd-controller' }] }, 'Argo CD'],
  [{ labels: { 'app.kubernetes.io/managed-by': 'pulumi' } }, 'pulumi'],
  [{ ownerReferences: [{ kind: 'Platform', name: 'a', controller: true }] }, 'Platform a'],
  [{ labels: { 'app.kubernetes.io/instance': 'a' }, managedFields: [{ manager: 'kubectl' }] }, undefined],
])('tells from %j that the owner is %s', (metadata, owner) => {
  expect(ownerOf(ownershipMarks.parse(metadata))).toBe(owner);
});

describe('the API', () => {
  it('asks for the token on every route of its OpenAPI document', async () => {
    const { paths } = (await ask('GET', '/openapi.json')).body;
    const operations = Object.keys(paths).flatMap((path) =>
      Object.keys(paths[path]).map((method) => [method, path]),
    );
    expect(operations).toEqual(
      expect.arrayContaining([
        ['put', '/tools/{id}'],
        ['post', '/api/trials'],
      ]),
    );

    for (const token of ['', 'wrong']) {
      for (const [method, path] of operations) {
        expect((await consoleClient(run.origin, token)(method.toUpperCase(), path)).status, path).toBe(401);
      }
    }
  });

  it('answers as its OpenAPI document says', async () => {
    await call('by_hand', { text: 'falcon' });
    const { paths } = (await ask('GET', '/openapi.json')).body;
    const queries: Record<string, string> = {
      '/api/resources': '?kind=Plugin',
      '/api/chain': '?name=by_hand',
    };
    const ajv = new Ajv2020({ strict: false, validateFormats: false });

    // No request for approval waits here. test/rules/approvers.test.ts reads one.
    const readable = Object.keys(paths).filter((each) => paths[each].get && each !== '/api/approvals/{id}');
    for (const path of readable) {
      const { body } = await ask('GET', path.replace(/\{\w+\}/, 'by_hand') + (queries[path] ?? ''));
      const { schema } = paths[path].get.responses[200].content['application/json'];
      expect(ajv.validate(schema, body), `${path}: ${ajv.errorsText()} ${body.detail}`).toBe(true);
    }
    expect(JSON.stringify(paths['/tools'].post.requestBody)).toContain('plugin_chain_pre');
  });

  it.each([
    ['POST', '/tools', '{"auth_token": "a-secret', 400, 'must be a JSON object'],
    ['POST', '/tools', '[]', 422, 'Send a JSON object'],
    ['PUT', '/tools/absent', {}, 404, 'no REST tool of that name'],
    ['GET', '/tools/%E0', undefined, 400, 'percent-encoded'],
    ['GET', '/tools?gateway=other', undefined, 404, 'no such Gateway'],
    ['GET', '/api/resources?kind=Tennant', undefined, 422, 'Did you mean "Tenant"?'],
    ['GET', '/page/tsconfig.json', undefined, 404, 'no such route'],
  ])('explains what is wrong with %s %s', async (method, path, body, status, message) => {
    expect(await ask(method, path, body)).toMatchObject({
      status,
      body: { detail: expect.stringContaining(message) },
    });
  });

  it('shows a bad save with its place and cause, until it is mended', async () => {
    const attention = async () => (await ask('GET', '/api/overview')).body.attention;

    run.write('others.yaml', others({ wrods: ['falcon'] }));
    const message = expect.stringMatching(/others\.yaml:\d+: spec\.config\.wrods: .*Did you mean "words"/);
    await expect.poll(attention).toMatchObject([{ name: 'words', state: 'stalled', message }]);

    run.write('others.yaml', others({ words: ['falcon'] }));
    await expect.poll(attention).toEqual([]);
  });
});

it('names a replica that is away or answers with too much, and does not take a part for the whole', async () => {
  const replica = createServer(({ url = '' }, response) => {
    response.end(`{"shadows":[]}${url.startsWith('/large') ? ' '.repeat(17 * 1024 * 1024) : ''}`);
  });
  const origin = `http://127.0.0.1:${await listenOn(replica, 0, '127.0.0.1')}`;
  const replicas = ['large', 'small'].map((name) => ({ name, opsUrl: `${origin}/${name}` }));
  const visibility = new VisibilityFilter(new Set(), new Set(), []);
  const inspector = new Inspector({ namespace: 'a', name: 'main' }, { key: 'key', replicas }, visibility);

  expect((await inspector.askAll((client) => client.shadows())).unreachable).toEqual(['large']);
  expect(await inspector.askOne((client) => client.shadows())).toEqual([]);

  replica.close().closeAllConnections();
  expect((await inspector.askAll((client) => client.shadows())).unreachable).toEqual(['large', 'small']);
  await expect(inspector.askOne((client) => client.shadows())).rejects.toMatchObject({ status: 503 });
});

describe('for a caller with no rights in a namespace that the Gateway serves', () => {
  const metadata = { namespace: 'platform', name: 'main' };
  function screenWith(tenancy: object) {
    const spec = { tenancy, allowedNamespaces: [{ name: 'team', tenantIds: ['theirs'] }] };
    return visibilityFor(
      { list: async () => [{ metadata, spec }], mayList: async () => false } as never,
      metadata,
    );
  }
  const call = { tool: 'echo' };

  it.each([
    [{}, { tenant: 'theirs' }],
    [{}, { headers: { 'x-tenant-id': 'theirs' } }],
    [{ header: 'X-Org' }, { headers: { 'X-ORG': 'theirs' } }],
    [{ defaultTenant: 'theirs' }, {}],
    [{}, { call: { tool: 'team__billing_charge' } }],
  ])('with the tenancy %j, a call with %j is refused before it is tried', async (tenancy, trial) => {
    const visibility = await screenWith(tenancy);

    expect(() => visibility.assertMayTry({ call, ...trial })).toThrow('may not list');
    expect(() => visibility.assertMayTry({ call, tenant: 'ours' })).not.toThrow();
  });

  it("the name of its Plugin does not show in an action's", async () => {
    const visibility = await screenWith({});
    const called = { name: 'team__billing_charge', upstream: 'module:team/billing', steps: [] };
    const shadow = { plugin: 'next', findings: [called], disagreements: [called] };

    expect(visibility.decision(called as never)).toEqual({ name: '(hidden)', steps: [] });
    expect(visibility.shadows([shadow as never])).toMatchObject([
      { findings: [{ name: '(hidden)' }], disagreements: [{ name: '(hidden)' }] },
    ]);
  });
});

describe('with 5,000 Tenants', () => {
  const tenants = Array.from({ length: 5000 }, (_, index) => {
    const condition = { reason: 'A', message: 'B', observedGeneration: 1, lastTransitionTime: '' };
    const types = index === 4321 ? { Ready: 'False', Stalled: 'True' } : { Ready: 'True' };
    const conditions = Object.entries(types).map(([type, status]) => ({ ...condition, type, status }));
    return {
      metadata: { namespace: 'shop', name: `t${index}`, generation: index < 100 ? 2 : 1 },
      status: { conditions },
    };
  });
  const holder = (name: string, status: object) => ({ metadata: { namespace: 'shop', name }, status });
  const ready = tenants[0].status.conditions[0];
  const unissued = { ...ready, type: 'CertificatesReady', status: 'False', message: 'Not issued.' };
  const all: Record<string, object[]> = {
    Gateway: [
      holder('main', { conditions: [ready, unissued], httpsCertificateExpiry: '2029-01-01T00:00:00Z' }),
    ],
    Plugin: [
      holder('later', { conditions: [ready], certificateExpiry: '2031-01-01T00:00:00Z' }),
      holder('sooner', { conditions: [ready], certificateExpiry: '2030-01-01T00:00:00Z' }),
    ],
    Tenant: tenants,
  };
  const access = { list: async (kind: string) => all[kind] };
  async function serve(tlsFolder?: string) {
    const signIn = async () => access as never;
    const server = await startConsole({ signIn, port: 0, tlsFolder, logger: pino({ level: 'silent' }) });
    onTestFinished(() => server.close());
    return server.port;
  }

  it('keeps the overview small, the gravest first, and pages through the rest', async () => {
    const askMany = consoleClient(`http://127.0.0.1:${await serve()}`, 'any');

    const { body: overview } = await askMany('GET', '/api/overview');
    const { body: page } = await askMany(
      'GET',
      '/api/resources?kind=Tenant&search=T49&state=ready&offset=108',
    );

    expect(overview.counts.Tenant).toEqual({ ready: 4899, waiting: 100, stalled: 1 });
    expect(overview.attention.slice(0, 2)).toMatchObject([
      { name: 't4321' },
      { name: 't0', reason: 'Pending' },
    ]);
    expect(JSON.stringify(overview).length).toBeLessThan(5000);
    expect(page).toMatchObject({ total: 110, items: [{ name: 't4998' }, { name: 't4999' }] });
  });

  it('lists certificates that have a problem, and then those that expire first', async () => {
    const askMany = consoleClient(`http://127.0.0.1:${await serve()}`, 'any');

    expect((await askMany('GET', '/api/overview')).body.certificates).toMatchObject([
      { kind: 'Gateway', trouble: 'Not issued.' },
      { kind: 'Gateway', use: 'HTTPS', expires: '2029-01-01T00:00:00Z' },
      { name: 'sooner', expires: '2030-01-01T00:00:00Z' },
      { name: 'later' },
    ]);
  });

  it('serves HTTPS with the certificate in its folder', async () => {
    const identity = await (await createAuthority()).server();
    const folder = folderWith();
    mountIdentity(folder, identity);
    const options = { ca: identity.ca, headers: { authorization: 'Bearer any' } };

    const [response] = await once(
      getSecurely(`https://127.0.0.1:${await serve(folder)}/api/overview`, options),
      'response',
    );

    expect(response.resume().statusCode).toBe(200);
  });
});
