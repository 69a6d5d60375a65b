// What approvers use apart from a browser: the routes' guards, the command, the console's API and the chat message.
import { request } from 'node:http';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { InspectionRight } from '../../src/console/access.ts';
import { startConsole } from '../../src/console/server.ts';
import { chatMessage } from '../../src/plugins/builtins/rules/chat-message.ts';
import { consoleClient } from '../console/support.ts';
import { startIssuer } from '../gateway/core/issuer.ts';
import { hookgate } from '../support/cli.ts';
import { keyOf } from '../support/objects.ts';
import { askRefund, refundPolicy, startProxy, TRICKY_ARGUMENTS, TRICKY_SHOWN } from './approver-support.ts';
import { startWith, tokenOf } from './support.ts';

describe('publicUrl', () => {
  it('admits its origin and host on /approvals and /labels, and nowhere else', async () => {
    const { url } = await startWith(refundPolicy(), { gateway: { publicUrl: 'https://gate.example.com/x' } });
    const statusOf = (path: string, headers: object) =>
      new Promise((resolve) => {
        const method = path.startsWith('/labels') ? 'DELETE' : 'POST';
        request(url + path, { method, headers: { ...headers } }, (reply) =>
          resolve(reply.resume().statusCode),
        ).end();
      });
    const statuses = (headers: object) =>
      Promise.all(['/approvals/0a', '/labels/ann', '/mcp'].map((path) => statusOf(path, headers)));

    expect(await statuses({ origin: 'https://gate.example.com' })).toEqual([401, 401, 403]);
    expect(await statuses({ host: 'gate.example.com' })).toEqual([401, 401, 403]);
    expect(await statuses({ host: 'other.example.com' })).toEqual([403, 403, 403]);
    for (const origin of ['http://gate.example.com', 'https://gate.example.com:8443', 'null'])
      expect(await statuses({ origin })).toEqual([403, 403, 403]);
  });
});

describe('the page', () => {
  it('is served to a browser alone, confined, and the same for any id', async () => {
    const { url } = await startWith(refundPolicy());
    const id = await askRefund(url, 'ann');
    const get = (name: string, more = {}) =>
      fetch(`${url}/approvals/${name}`, { headers: { accept: 'text/html', ...more } });

    const page = await get(id);
    expect(Object.fromEntries(page.headers)).toMatchObject({
      'content-security-policy': expect.stringMatching(/default-src 'none'.*frame-ancestors 'none'/),
      'cache-control': 'no-store',
      'referrer-policy': 'no-referrer',
    });
    expect(await page.text()).toBe(await (await get('0a')).text());
    expect(await (await get(id, { authorization: `Bearer ${tokenOf('mia')}` })).json()).toMatchObject({ id });
    expect((await get('..%2Fhandler.js')).status).toBe(404);
  });

  it('says what is wrong with a sign-in that cannot start or end', async () => {
    const issuer = await startIssuer();
    issuer.state.isDown = true;
    const auth = { jwt: { ...issuer.jwt, signIn: { clientId: 'approvals' } } };
    const gateway = await startWith([], { gateway: { auth, publicUrl: 'https://gate.example.com' } });

    expect(await gateway.send('', 'POST', '/approvals/sign-in')).toMatchObject({
      status: 502,
      body: { detail: expect.stringContaining('answered 503') },
    });
    const forged = await gateway.send('', 'POST', '/approvals/callback', { flow: 'x', query: 'code=1' });
    expect(forged.body.detail).toContain('Sign in again');
  });
});

describe('hookgate approvals', () => {
  it('lists, shows and decides, and lets no text steer the terminal', async () => {
    const gateway = await startWith(refundPolicy());
    const proxy = await startProxy('/gate');
    proxy.replicas.push(gateway.url);
    const id = await askRefund(gateway.url, 'ann', TRICKY_ARGUMENTS);
    const other = await askRefund(gateway.url, 'max');
    const run = (user: string, ...args: string[]) =>
      hookgate(['approvals', ...args], { env: { HOOKGATE_URL: proxy.url, HOOKGATE_TOKEN: tokenOf(user) } });

    const [listed, json, own] = await Promise.all([
      run('mia', 'list'),
      run('mia', 'show', id, '--output', 'json'),
      run('max', 'approve', other),
    ]);
    const [approved, denied] = await Promise.all([
      run('mia', 'approve', id),
      run('mia', 'deny', other, '--reason', 'No\u001b[2J\nState: approved'),
    ]);

    expect(listed.stdout).toMatch(
      new RegExp(`${id} +ann .*long: see.*\n${other} +max .*{ "amount": 900 }\n$`),
    );
    expect(JSON.parse(json.stdout)).toMatchObject({ id, arguments: JSON.parse(TRICKY_ARGUMENTS) });
    expect(own).toMatchObject({ code: 1, stderr: expect.stringContaining('Nobody decides their own') });
    expect(approved.stdout).toMatch(/^State: +approved$/m);
    expect(denied.stdout.match(/^State:.*/gm)).toEqual(['State:      denied']);
    for (const line of TRICKY_SHOWN)
      for (const { stdout } of [json, approved]) expect(stdout).toContain(line);
    for (const { stdout } of [listed, json, approved, denied]) expect(stdout).not.toMatch(/(?!\n)\p{C}/u);
  });

  it('acts for the tenant that it is told', async () => {
    const issuer = await startIssuer();
    const auth = { apiKeys: [keyOf('ann', 'main-keys')], jwt: { ...issuer.jwt, tenantClaim: 'tenant' } };
    const { url } = await startWith(refundPolicy(), { gateway: { auth, tenancy: { header: 'X-Org' } } });
    const id = await askRefund(url, 'acme-ann');
    await askRefund(url, 'globex-mia');
    const token = await issuer.sign({ sub: 'max', groups: ['managers'], tenant: ['acme', 'globex'] });

    const flags = ['--url', `${url}/mcp`, '--tenant', 'acme', '--tenant-header', 'X-Org', '-o', 'json'];
    const { stdout } = await hookgate(['approvals', 'list', ...flags], { env: { HOOKGATE_TOKEN: token } });

    expect(JSON.parse(stdout).approvals).toMatchObject([{ id }]);
  });
});

it("keeps arguments from a console's viewer, and a hidden tenant's requests from its editor", async () => {
  const gateway = await startWith(refundPolicy());
  const id = await askRefund(gateway.url, 'ann', '{"note":"private words"}');
  const hidden = await askRefund(gateway.url, 'acme-ann');
  const { client } = await gateway.as('bob');
  await expect(client.readResource({ uri: 'file:///private.txt' })).rejects.toThrow('APPROVAL_REQUIRED');
  const spec = { allowedNamespaces: [{ name: 'team', tenantIds: ['acme'] }] };
  const replicas = {
    key: 'the-installation-key-of-a-test',
    replicas: [{ name: 'one', opsUrl: gateway.opsUrl }],
  };
  const server = await startConsole({
    port: 0,
    logger: pino({ enabled: false }),
    signIn: async (role) =>
      ({
        session: { user: role },
        list: async () => [{ metadata: { namespace: 'default', name: 'main' }, spec }],
        mayList: async () => false,
        replicas: async (_gateway: unknown, { verb }: InspectionRight) =>
          verb === 'get' || role === 'editor' ? replicas : undefined,
      }) as never,
  });
  onTestFinished(() => server.close());
  const get = (role: string, path = '') =>
    consoleClient(`http://127.0.0.1:${server.port}`, role)('GET', `/api/approvals${path}`);

  const { body } = await get('viewer');
  expect(body).toMatchObject({
    mayReadArguments: false,
    approvals: [{ id }, { user: 'bob', tool: 'file:' }],
  });
  expect(JSON.stringify(body)).not.toContain('private');
  expect((await get('viewer', `/${id}`)).body.detail).toContain('patch gateways in namespace default');
  expect((await get('editor', `/${id}`)).body.arguments).toContain('private words');
  expect((await get('editor', `/${hidden}`)).status).toBe(404);
  await gateway.decide('mia', id);
  expect((await get('editor', `/${id}`)).status).toBe(404);
});

describe('the chat message', () => {
  const link = 'https://gate.example.com/approvals/0a';
  const notice = {
    id: '0a',
    rule: 'refunds',
    user: '<!here>[a](b)`',
    tenant: undefined,
    tool: 'shop_refund',
    link,
  };

  it('is text alone for Slack, with no mention or markup of a user', () => {
    expect(chatMessage(new URL('https://hooks.slack.com/services/a/b/c'), notice)).toEqual({
      text: `\`??here??a??b??\` asks to call \`shop_refund\`, which needs approval under the rule \`refunds\`. Review it: ${link}`,
    });
  });

  it('is an Adaptive Card for a Teams workflow', () => {
    const content = {
      type: 'AdaptiveCard',
      body: [{ inlines: [{ type: 'TextRun', text: expect.stringContaining('"shop_refund"') }] }],
      actions: [{ type: 'Action.OpenUrl', url: link }],
    };
    expect(chatMessage(new URL('https://workflows.example.com/invoke'), notice)).toMatchObject({
      type: 'message',
      attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }],
    });
  });
});
