import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { InspectionClient } from '../../src/net/inspection/client.ts';
import { PluginManager } from '../../src/index.ts';
import { runPolicyTests } from '../../src/local/policy-tests/run-cases.ts';
import { bearer, PAIRINGS, startServer } from '../mcp/support.ts';
import { reply, startApi } from '../rest/support.ts';
import { folderWith } from '../support/cli.ts';
import { compileYaml } from '../support/manifests.ts';
import { manifests } from '../support/mcp/manifests.ts';
import { says, type Wire } from '../support/mcp/script.ts';
import { codeOf, guarded, INSTALLATION_KEY, KEY, MAIL, MASKED, PHONE, placeholdersIn } from './support.ts';
import { REFUSAL, sensitiveData, startStore } from './support.ts';

const RESTORE = { restore: [{ tools: ['crm_*'] }] };
const PLACEHOLDER = expect.stringMatching(/^MASKED_\w+_END$/);
const silent = pino({ level: 'silent' });

async function setUp(config: object | undefined, text: string, spec?: object) {
  const crm = await startStore(text);
  const gateway = await guarded({ upstreams: [{ name: 'crm', url: crm.url }] }, [
    sensitiveData(config, spec),
  ]);
  return { ...(await gateway.connect()), crm, gateway };
}

describe('what is done about a finding', () => {
  it('with no config, a secret is kept out of a call and personal data goes in', async () => {
    const { call, crm } = await setUp(undefined, '');

    const refused = await call('crm_send', { body: `Use ${KEY}`, to: MAIL });
    await call('crm_send', { to: MAIL });

    expect(refused._meta[REFUSAL]).toMatchObject({ plugin_error_code: 'SENSITIVE_DATA', tool_ran: false });
    expect(refused.content[0].text).toMatch(/Found 1 aws_\w+, in body\./);
    expect(JSON.stringify(refused)).not.toContain(KEY);
    expect(crm.got).toEqual([{ to: MAIL }]);
  });

  it('an agent can write a test with plainly made-up credentials, but not with likely ones', async () => {
    const { call, crm } = await setUp(undefined, '');
    const madeUp = [
      "const user = { password: 'password123', newPassword: 'newPassword456' };",
      "json={'password': 'testpass123'}",
      'POSTGRES_PASSWORD: postgres',
      "SECRET_KEY = 'dev-secret-key-change-in-production'",
      "{ accessToken: 'mock-access-token', api_key: 'sk-test-123', password: 'Password123!' }",
    ];
    const likely = [
      'DB_PASSWORD=hunter2hunter2',
      'DB_PASSWORD=SuperSecret123!',
      'DB_PASSWORD=test-k7Qm2xLp9Zr',
    ];

    for (const content of [...madeUp, ...likely]) await call('crm_write', { content });

    expect(crm.got).toEqual(madeUp.map((content) => ({ content })));
  });

  it('each class can be allowed or blocked in arguments', async () => {
    const { call, crm } = await setUp({ arguments: { secrets: 'allow', personal: 'block' } }, '');

    await call('crm_send', { body: KEY });

    expect(codeOf(await call('crm_send', { to: MAIL }))).toBe('SENSITIVE_DATA');
    expect(crm.got).toEqual([{ body: KEY }]);
  });

  it('each class can be allowed or blocked in results', async () => {
    const { call, say, crm } = await setUp({ results: { secrets: 'block', personal: 'allow' } }, KEY);

    const blocked = await call('crm_read');
    crm.stored.text = MAIL;

    expect(blocked._meta[REFUSAL]).toMatchObject({ plugin_error_code: 'SENSITIVE_DATA', tool_ran: true });
    expect(JSON.stringify(blocked)).not.toContain(KEY);
    expect(await say('crm_read')).toBe(MAIL);
  });

  it('follows except_kinds, patterns and allow', async () => {
    const config = {
      except_kinds: ['phone'],
      patterns: [{ kind: 'employee_id', class: 'personal', pattern: String.raw`EMP-\d{6}` }],
      allow: [String.raw`@acme\.io$`],
    };
    const { say } = await setUp(config, `${PHONE}, EMP-123456, jo@acme.io, ${MAIL}`);

    expect((await say('crm_read')).split(', ')).toEqual([
      PHONE,
      expect.stringMatching(/^MASKED_EMPLOYEE_ID_/),
      'jo@acme.io',
      expect.stringMatching(/^MASKED_EMAIL_/),
    ]);
  });

  it('leaves a result with nothing to find exactly as it came', async () => {
    const text = 'git@github.com:acme/shop.git icon@2x.png 127.0.0.1 version 1.2.3.4 {"size": 2147483648}';
    const { call } = await setUp(undefined, text);

    const result = await call('crm_read');

    expect(result.content).toEqual(says(text).content);
    expect(result._meta?.[MASKED]).toBeUndefined();
  });

  it("masks a URL's password and not its host, whatever its user is called", async () => {
    const { say } = await setUp(undefined, 'https://x-access-token:Zk3jd8Hs72kLq9@github.com/acme/shop');

    expect(await say('crm_read')).toMatch(/^https:\/\/x-access-token:MASKED_\w+@github\.com\/acme\/shop$/);
  });

  it('lets a signed page token into a call, but no other JWT', async () => {
    const part = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const token = [part({ alg: 'HS256' }), part({ offset: 100 }), part({ signed: 'by the server' })].join(
      '.',
    );
    const { call, crm } = await setUp(undefined, '');

    await call('crm_send', { pageToken: token });
    await call('crm_send', { note: token });

    expect(crm.got).toEqual([{ pageToken: token }]);
  });

  it.each([1, 2, 3])('masks a value of two lines line by line, %d deep in JSON', async (depth) => {
    let text = JSON.stringify({ street_address: '12 Mill Lane\nFlat 4' });
    for (let level = 1; level < depth; level++) text = JSON.stringify(text);
    const { say } = await setUp(undefined, text);

    let masked: Wire = await say('crm_read');
    for (let level = 0; level < depth; level++) masked = JSON.parse(masked);

    expect(masked.street_address.split('\n')).toEqual([PLACEHOLDER, PLACEHOLDER]);
  });

  it.each([1, 2000])('reads a table of %d rows whose lines end in a carriage return alone', async (count) => {
    const rows = Array.from({ length: count }, (_, id) => `${id},Adaline,"12 Mill Lane\rFlat 4"`);
    const { say } = await setUp(undefined, ['id,first_name,street_address', ...rows].join('\r'));

    const masked: string = await say('crm_read');

    expect(masked).not.toMatch(/Adaline|Mill|Flat|\n/);
    expect(masked.split('\r')).toHaveLength(1 + 2 * count);
  });

  it('masks prompts and resources too', async () => {
    const crm = await startStore('', {
      prompts: { greet: { run: () => ({ messages: [{ role: 'user', content: says(MAIL).content[0] }] }) } },
      resources: { 'crm://owner': { run: () => ({ text: MAIL }) } },
    });
    const gateway = await guarded({ upstreams: [{ name: 'crm', url: crm.url }] }, [sensitiveData(RESTORE)]);
    const { client, call } = await gateway.connect();

    const prompt = await client.getPrompt({ name: 'crm_greet' });
    const resource = await client.readResource({ uri: 'crm://owner' });
    await call('crm_write', { a: prompt.messages[0].content.text, b: resource.contents[0].text });

    expect([prompt.messages[0].content.text, resource.contents[0].text]).toEqual([PLACEHOLDER, PLACEHOLDER]);
    expect(crm.got).toEqual([{ a: MAIL, b: MAIL }]);
  });

  it('changes nothing in audit mode', async () => {
    const { say, crm } = await setUp(undefined, MAIL, { mode: 'audit' });

    await say('crm_write', { key: KEY });

    expect(await say('crm_read')).toBe(MAIL);
    expect(crm.got).toEqual([{ key: KEY }]);
  });
});

describe('structured results', () => {
  const contact = {
    id: 4_155_550_999,
    email: MAIL,
    phone: 4_155_550_123,
    date_of_birth: '1984-03-12',
    postcode: '94107',
    backups: [{ address: 'b@lovelace-mills.org' }],
    [MAIL]: 1,
    'c@lovelace-mills.org': 2,
  };
  const outputSchema = {
    type: 'object',
    properties: {
      id: { type: 'integer' },
      email: { type: 'string', format: 'email', maxLength: 30 },
      phone: { type: 'integer', minimum: 1 },
      date_of_birth: { type: 'string', format: 'date' },
      postcode: { type: 'string', pattern: String.raw`^\d{5}$` },
      backups: { type: 'array', items: { $ref: '#/$defs/backup' } },
    },
    required: ['id', 'email', 'phone'],
    patternProperties: { '@': { type: 'integer' } },
    additionalProperties: false,
    $defs: { backup: { type: 'object', properties: { address: { type: 'string', format: 'email' } } } },
  };
  const get = { outputSchema, run: () => ({ ...says(JSON.stringify(contact)), structuredContent: contact }) };

  it.each(PAIRINGS)("pass the $client client's check of a $server server's schema", async (eras) => {
    const crm = await startStore('', { tools: { get } }, eras.server);
    const gateway = await guarded({ upstreams: [{ name: 'crm', url: crm.url }] }, [sensitiveData(RESTORE)]);
    const { client, call } = await gateway.connect(eras.client);
    const listed = (await client.listTools()).tools.find(({ name }: Wire) => name === 'crm_get');

    const { structuredContent, content, _meta } = await call('crm_get');
    await call('crm_write', structuredContent);
    await call('crm_write', { json: content[0].text });

    expect(listed.outputSchema.properties.id).toEqual({ type: 'integer' });
    expect(structuredContent).toMatchObject({ id: contact.id, phone: PLACEHOLDER, postcode: PLACEHOLDER });
    expect(JSON.parse(content[0].text)).toEqual(structuredContent);
    expect(_meta[MASKED]).toEqual({ email: 4, phone: 1, birthday: 1, postcode: 1 });
    expect(crm.got).toEqual([contact, { json: JSON.stringify(contact) }]);
  });

  it('a number stays text for an argument that must be text', async () => {
    const inputSchema = { type: 'object', properties: { query: { type: 'string' } } };
    const got: Wire[] = [];
    const search = { inputSchema, run: (args: Wire) => says(String(got.push(args))) };
    const crm = await startServer('modern', { tools: { get, search } });
    const gateway = await guarded({ upstreams: [{ name: 'crm', url: crm.url }] }, [sensitiveData(RESTORE)]);
    const { call } = await gateway.connect();

    await call('crm_search', { query: (await call('crm_get')).structuredContent.phone });

    expect(got).toEqual([{ query: '4155550123' }]);
  });
});

describe('REST tools of one host', () => {
  async function withApi(config?: object) {
    const api = await startApi(reply(200, { email: MAIL }, { 'content-type': 'application/json' }));
    const restTools = [
      { name: 'crm_get', url: `${api.url}/contact`, method: 'GET' },
      { name: 'crm_put', url: `${api.url}/contact`, method: 'PUT' },
    ];
    const gateway = await guarded({ restTools }, [sensitiveData(config)]);
    const post = async (name: string, args: object) => {
      const headers = { 'content-type': 'application/json', ...bearer('ann') };
      const init = { method: 'POST', headers, body: JSON.stringify(args) };
      return (await fetch(`${gateway.url}/passthrough/${name}`, init)).text();
    };
    return { api, post, email: placeholdersIn(await post('crm_get', {}))[0] };
  }

  it('restore what another of them gave', async () => {
    const { api, post, email } = await withApi(RESTORE);

    const answer = await post('crm_put', { email });

    expect(JSON.parse(api.seen[1]?.body ?? '')).toEqual({ email: MAIL });
    expect(placeholdersIn(answer)).toEqual([email]);
  });

  it('are not overwritten by it', async () => {
    const { api, post, email } = await withApi();

    expect(await post('crm_put', { email })).toContain('PLACEHOLDER_NOT_RESTORED');
    expect(api.seen).toHaveLength(1);
  });
});

describe('findings', () => {
  it('show by kind and count in decisions and metrics, and no value does', async () => {
    const { call, gateway } = await setUp(undefined, `${MAIL}, b${MAIL} and ${PHONE}`);
    await call('crm_read');
    await call('crm_send', { body: KEY });

    const decisions = await new InspectionClient(gateway.opsUrl, INSTALLATION_KEY).decisions();
    const metrics = await gateway.metrics();

    const found = decisions.map(({ steps }) => steps.flatMap(({ findings }) => findings ?? []));
    expect(found.map((each) => each.map(Object.values))).toEqual([[[1]], [[2, 1]]]);
    expect(metrics).toMatch(/^hookgate_findings_total\{.*hook="tool_post_invoke".*kind="email".*\} 2$/m);
    expect(metrics).toMatch(/^hookgate_findings_total\{.*hook="tool_pre_invoke".*kind="aws_.*\} 1$/m);
    for (const value of [MAIL, PHONE, KEY]) {
      expect(JSON.stringify([decisions, metrics, gateway.logs])).not.toContain(value);
    }
  });

  it('can be expected in a policy case', async () => {
    const reading = { call: { tool: 'read' }, upstream: { text: `${MAIL} ${PHONE}` } };
    const cases = [
      { name: 'right', ...reading, expect: { outcome: 'modified', findings: { email: 1, credit_card: 0 } } },
      { name: 'wrong', ...reading, expect: { outcome: 'modified', findings: { phone: 2 } } },
    ];
    const folder = folderWith({
      'policy.yaml': manifests({}, sensitiveData()),
      'cases.yaml': stringify({ cases }),
    });

    const ran = await runPolicyTests({
      manifestPaths: [join(folder, 'policy.yaml')],
      casePaths: [join(folder, 'cases.yaml')],
      namespace: 'default',
      logger: silent,
    });

    expect(ran.cases?.map(({ result }) => result.mismatches.length)).toEqual([0, 1]);
  });
});

describe('a tried call', () => {
  it("cannot open a user's placeholder", async () => {
    const { say, gateway } = await setUp(RESTORE, MAIL);
    const call = { tool: 'crm_write', arguments: { to: await say('crm_read') } };

    const tried = await new InspectionClient(gateway.opsUrl, INSTALLATION_KEY).tryCall({ user: 'ann', call });

    expect(tried.refusal).toContain('PLACEHOLDER_INVALID');
    expect(JSON.stringify(tried)).not.toContain(MAIL);
  });
});

describe('in the library', () => {
  it('masks, restores and masks the echo', async () => {
    const hooks = ['tool_pre_invoke', 'tool_post_invoke'];
    const plugins = [{ name: 'data', kind: 'sensitive_data', hooks, config: RESTORE }];
    const manager = new PluginManager({ plugins }, { logger: silent, env: {} });
    onTestFinished(() => manager.shutdown());
    await manager.initialize();

    const read = await manager.invokeHook('tool_post_invoke', { name: 'crm_read', result: MAIL });
    const to = read.modifiedPayload?.result;
    const before = await manager.invokeHook('tool_pre_invoke', { name: 'crm_write', args: { to } });
    const after = await manager.invokeHook(
      'tool_post_invoke',
      { name: 'crm_write', result: `x${MAIL}.x` },
      before.context,
    );

    expect(to).toEqual(PLACEHOLDER);
    expect(before.modifiedPayload?.args).toEqual({ to: MAIL });
    expect(after.modifiedPayload?.result).toBe(`x${String(to)}.x`);
  });
});

describe('a config that is wrong', () => {
  it.each([
    [{ restore: [{ tools: ['send'], from: ['crm'] }] }, 'set kinds and args too'],
    [{ except_kinds: ['emial'] }, 'email'],
    [{ restore: [{ tools: ['send'], kinds: ['phones'] }] }, 'There is no kind "phones"'],
    [{ patterns: [{ kind: 'Employee', class: 'personal', pattern: 'a' }] }, 'lower-case words'],
    [{ patterns: [{ kind: 'id', class: 'personal', pattern: '(' }] }, 'pattern'],
    [{ arguments: { secrets: 'mask' } }, 'block'],
  ])('%j is refused with its cause', (config, cause) => {
    const { errors } = compileYaml(manifests({}, sensitiveData(config)));

    expect(errors).toEqual([expect.stringContaining(cause)]);
  });
});
