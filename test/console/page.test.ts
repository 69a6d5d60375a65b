import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { hasBrowser, launchBrowser, textOf } from '../support/browser.ts';
import { echo, startCrm } from '../support/crm.ts';
import { actions, aModule } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, aTenant, keyOf, yamlOf } from '../support/objects.ts';
import { runWithConsole } from './support.ts';

const KEY = 'key-of-ann';
const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';

const deny = (name: string, words: string[], spec = {}) =>
  aPlugin(name, {
    builtin: 'deny_filter',
    hooks: ['tool_pre_invoke'],
    priority: 20,
    config: { words },
    ...spec,
  });
const plugins = yamlOf(
  aPlugin('limit', { builtin: 'rate_limiter', priority: 10, config: { by_user: '6/h' } }),
  deny('words', ['falcon']),
  deny('words-next', ['falcon', 'harvest'], { shadow: true, replaces: 'words', priority: 30 }),
  aPlugin('pii', {
    builtin: 'pii_filter',
    mode: 'transform',
    hooks: ['tool_post_invoke'],
    tenantOverridable: ['config'],
  }),
  aPlugin('policy', {
    builtin: 'rules',
    config: {
      labels: { private: ['crm_echo'] },
      rules: [
        {
          name: 'no-leak',
          tools: ['crm_echo'],
          when: 'args.text == "out" && "private" in labels',
          effect: 'deny',
        },
      ],
    },
  }),
  ...aModule('notes', actions(`{ keep: (payload, { cache }) => cache.set('a', 1) }`), {
    permissions: ['service:cache:read'],
  }),
);
const tenants = yamlOf(
  aSecret('keys', { ann: KEY }),
  aTenant('acme', {
    apiKeys: [keyOf('ann')],
    plugins: [{ name: 'pii', config: { redaction_text: '[ACME]' } }],
  }),
  ...Array.from({ length: 60 }, (_, index) => aTenant(`shop-${index}`)),
);

describe.skipIf(!hasBrowser())('the page', () => {
  let crm: Awaited<ReturnType<typeof startCrm>>;
  let run: Awaited<ReturnType<typeof runWithConsole>>;
  let browser: Browser;
  let page: Page;
  const faults: string[] = [];

  const main = () => textOf(page.getByRole('main'));
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const type = (label: string, text: string) => page.getByLabel(label, { exact: true }).fill(text);
  async function open(name: string) {
    await page.getByRole('navigation').getByRole('link', { name }).click();
    await page.getByRole('heading', { name, level: 1 }).waitFor();
  }

  beforeAll(async () => {
    crm = await startCrm('127.0.0.1', MARKUP);
    const gateway = aGateway({
      auth: { apiKeys: [] },
      upstreams: [crm.upstream],
      modules: { trusted: ['notes'] },
    });
    run = await runWithConsole({
      'gateway.yaml': `# Ours.\n${yamlOf(gateway)}`,
      'plugins.yaml': plugins,
      'tenants.yaml': tenants,
    });
    browser = await launchBrowser();
    page = await browser.newPage();
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'console',
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    page.on('request', (request) => request.url().startsWith(run.origin) || faults.push(request.url()));
    await page.goto(run.link);
  });
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(async () => {
    await browser?.close();
    await run?.close();
    crm?.close();
  });

  it('opens from the printed link, takes the token out of the address, and follows a bad save', async () => {
    await main().toMatch(/Tenants 61 61 ready.*default\/main Ready.*Current.*crm 1 tool Connected/);
    expect(page.url()).toBe(`${run.origin}/#/`);

    run.write('plugins.yaml', plugins.replace('by_user', 'by_usr'));

    await main().toMatch(/Needs attention.*default\/limit .*Did you mean "by_user"\? Stalled/);
    run.write('plugins.yaml', plugins);
  });

  it('pages through Tenants and searches them', async () => {
    await open('Tenants');
    await main().toMatch(/default\/acme Ready.*1 to 50 of 61/);
    await press('Next');
    await main().toContain('51 to 61 of 61');

    await type('Search', 'acm');
    await textOf(page.locator('tbody')).toBe('default/acme Ready default/main 1 API key 1 override');
    await type('Search', 'nobody');
    await main().toContain('No Tenant matches');
  });

  it("draws a tenant's chain in running order", async () => {
    await open('Chain');
    await type('Name', 'crm_echo');
    await type('Tenant', 'acme');

    await main().toMatch(
      /tenant acme tool_pre_invoke limit.*words .*shadow of words.*Upstream crm_echo on crm tool_post_invoke pii.*overridden/,
    );
  });

  it('says why a call was blocked, by keyboard alone', async () => {
    await open('Decisions');
    await main().toContain('No calls yet');
    await echo(run.url, 'hello', KEY);
    await echo(run.url, 'project falcon', KEY);

    for (const key of ['Tab', 'Enter', 'Tab', 'ArrowDown']) await page.keyboard.press(key);

    await main().toMatch(
      /Blocked crm_echo ann · acme words deny.*limit tool_pre_invoke Allowed.*words tool_pre_invoke Blocked deny/,
    );
    expect(await page.locator('summary').count()).toBe(1);
    expect(await page.content()).not.toContain('falcon');
  });

  it('lists where a shadow disagrees, and leads to that decision', async () => {
    await echo(run.url, 'blue harvest', KEY);
    await expect
      .poll(async () => (await run.ask('GET', '/api/shadows')).body.shadows)
      .toMatchObject([{ disagreed: 1 }]);

    await open('Shadows');
    await main().toMatch(
      /words-next to replace words.*1 disagreed.*crm_echo ann · acme tool_pre_invoke Would block deny Allowed/,
    );
    await page.getByRole('table').getByRole('link').first().click();
    await main().toMatch(/Allowed crm_echo.*words-next shadow tool_pre_invoke Would block/);
  });

  it("names the rule and the labels in a call's timeline", async () => {
    await echo(run.url, 'out', KEY);

    await open('Decisions');
    await page.locator('summary', { hasText: 'rule no-leak' }).click();

    await main().toMatch(/policy tool_pre_invoke Blocked RULE_DENIED ?rule no-leak ?label private/);
  });

  it('shows what a module was denied', async () => {
    const headers = { authorization: `Bearer ${KEY}`, 'content-type': 'application/json' };
    await fetch(run.url.replace('/mcp', '/plugin/ipc/notes/keep'), { method: 'POST', headers, body: '{}' });

    await open('Permissions');

    await main().toMatch(/notes.*service:cache read Allow.*Deny write cache.a ann · acme/);
  });

  it("tries a call, with no upstream and no rate budget, and keeps an upstream's words as text", async () => {
    await open('Try a call');
    await type('Tenant', 'acme');
    await type('User', 'ann');
    await type('Name', 'crm_echo');
    await main().toContain(MARKUP);
    await type('Arguments', '{ oops');
    await press('Run');
    await main().toContain('Arguments is not valid JSON');

    await type('Arguments', '{ "text": "only tried" }');
    await type('Stand-in reply', 'Write to jo@example.com');
    await press('Run');

    await main().toMatch(/Outcome Modified.*overridden by acme.*Write to \[ACME\]/);
    const trial = {
      tenant: 'acme',
      user: 'ann',
      call: { tool: 'crm_echo', arguments: { text: 'a' } },
      repeat: 7,
    };
    expect((await run.ask('POST', '/api/trials', trial)).body.decision.cause).toMatchObject({
      plugin: 'limit',
    });
    expect(await echo(run.url, 'still served', KEY)).toBe('still served');
    expect(crm.received).not.toContain('only tried');
  });

  it('tries further steps after the call, and says which failed', async () => {
    await page.getByText('More', { exact: true }).click();
    const steps = [
      { call: { tool: 'crm_echo', arguments: { text: 'falcon' } }, expect: { outcome: 'allowed' } },
    ];
    await type('Further fields', JSON.stringify({ steps }));
    await press('Run');

    await main().toMatch(
      /Step 2: outcome: expected allowed.*Step 1: crm_echo Modified.*Step 2: crm_echo Blocked/,
    );
  });

  it('adds, edits and removes a REST tool with its passthrough fields', async () => {
    await open('REST tools');
    await main().toContain('No REST tools');
    await press('Add Tool');
    await type('Name', 'get_user');
    await type('URL', 'https://api.example.com/users/{id}');
    await type('Description', MARKUP);
    await page.getByLabel('Authentication').selectOption('bearer');
    await type('Token', 'the-token');
    await page.getByText('Advanced: Add Passthrough').click();
    await type('Query Mapping (JSON)', '{"term": "q"}');
    await type('Allowlist', 'api.example.com, b.example.com');
    await type('Plugin Chain Post', '["pi"]');
    await press('Save');
    await textOf(page.getByRole('alert')).toContain('Unknown plugin: pi. Did you mean "pii"?');
    await type('Plugin Chain Post', '["pii"]');
    await press('Save');
    await main().toContain(
      `get_user ${MARKUP} GET https://api.example.com/users/{id} bearer passthrough post: pii`,
    );

    await press('Edit get_user');
    await type('Timeout MS', '5000');
    await type('Query Mapping (JSON)', '');
    await page.getByLabel('Expose Passthrough').selectOption('false');
    await press('Save');
    await main().toContain('bearer post: pii');
    const allowlist = ['api.example.com', 'b.example.com'];
    expect((await run.ask('GET', '/tools/get_user')).body).toMatchObject({
      timeoutMs: 5000,
      queryMapping: null,
      allowlist,
    });
    expect(run.read('gateway.yaml')).toMatch(/^# Ours\.[^]*token: the-token/);

    await press('Remove get_user');
    await press('Remove');
    await main().toContain('No REST tools');
  });

  it('shows the YAML to commit for a change that it may not write', async () => {
    const restTools = 'restTools: [{ name: a, url: &url "https://a.example" }, { name: b, url: *url }]';
    run.write('gateway.yaml', run.read('gateway.yaml').replace('restTools: []', restTools));
    await page.reload();

    await press('Remove a');
    await press('Remove');

    await textOf(page.getByRole('dialog')).toMatch(
      /Nothing was written.*spec: restTools: - name: b url: https:/,
    );
    await page.keyboard.press('Escape');
  });

  it('lets no string become markup, whatever its code does', async () => {
    await expect(page.evaluate('document.body.innerHTML = "<b></b>"')).rejects.toThrow('TrustedHTML');
    await expect.poll(() => faults.splice(0)).not.toEqual([]);
  });

  it('is dark when the system is, unless light is chosen', async () => {
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await background();

    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
    await page.getByLabel('Theme').selectOption('light');
    expect(await background()).toBe(light);
  });

  it('says so when the server is away, and when a token is wrong', async () => {
    await open('Shadows');
    await page.context().setOffline(true);
    await press('Refresh');
    await textOf(page.getByRole('alert')).toContain('The console does not answer');
    await page.context().setOffline(false);
    await press('Try again');
    await main().toContain('words-next');

    await press('Sign out');
    await type('Token', 'wrong');
    await press('Sign in');
    await textOf(page.getByRole('alert')).toContain('Open the link that hookgate run printed');
    await type('Token', run.link.split('=')[1]);
    await press('Sign in');
    await main().toContain('words-next');
  });
});
