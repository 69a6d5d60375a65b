import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { runWithConsole } from '../console/support.ts';
import { serve } from '../gateway/core/servers.ts';
import { hasBrowser, launchBrowser, textOf } from '../support/browser.ts';
import { keyOf } from '../support/objects.ts';
import { hasRedis, startRedis } from '../support/redis.ts';
import { askRefund, refundPolicy, startProxy, TRICKY_ARGUMENTS, TRICKY_SHOWN } from './approver-support.ts';
import { startPeopleIssuer } from './people-issuer.ts';
import { manifestsFor, startReplica, startShop, startWith, tokenOf } from './support.ts';

const ANN = [keyOf('ann', 'main-keys')];

/** Moves the gateway's clock, and not the browser's. */
function skipAhead(ms: number): void {
  vi.setSystemTime(Date.now() + ms);
  onTestFinished(() => void vi.useRealTimers());
}

describe.skipIf(!hasBrowser())('in a browser', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  function controlsOf(page: Page) {
    const press = (name: string | RegExp) => page.getByRole('button', { name, exact: true }).click();
    return {
      page,
      press,
      title: () => textOf(page.getByRole('heading', { level: 1 })),
      text: () => textOf(page.locator('body')),
      alert: () => textOf(page.getByRole('alert')),
      async paste(key: string) {
        await page.getByLabel('API key or token').fill(key);
        await press('Sign in with this key');
      },
      async logIn(user: string) {
        await press(/^Sign in with 127/);
        await page.getByLabel('User').fill(user);
        await press('Log in');
      },
    };
  }

  /** A tab in a browser profile of its own. The test fails if a script throws in it. */
  async function open(url: string) {
    const page = await (await browser.newContext()).newPage();
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    onTestFinished(async () => {
      await page.context().close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return controlsOf(page);
  }

  /** Replicas behind a proxy with a prefix, and an issuer. */
  async function startWithIssuer(redisUrl?: string) {
    const [proxy, shop] = await Promise.all([startProxy('/gate'), startShop()]);
    const issuer = await startPeopleIssuer(`${proxy.publicUrl}/approvals/callback`, {
      mia: { groups: ['managers'] },
      max: { groups: ['managers'], tenant: ['acme', 'globex'] },
    });
    const gateway = {
      publicUrl: proxy.publicUrl,
      auth: { apiKeys: ANN, jwt: issuer.jwt },
      tenancy: { header: 'X-Org' },
    };
    const policy = refundPolicy({}, { groups: ['managers'], scopes: ['approve'] });
    const yaml = manifestsFor(shop.url, policy, { gateway, redisUrl });
    const first = await startReplica(yaml);
    proxy.replicas.push(first.url, redisUrl ? (await startReplica(yaml)).url : first.url);
    return { ...first, pages: `${proxy.publicUrl}/approvals` };
  }

  it('shows the call as text to one who pastes a key, and takes their decision', async () => {
    const gateway = await startWith(refundPolicy());
    const id = await askRefund(gateway.url, 'ann', TRICKY_ARGUMENTS);
    const other = await askRefund(gateway.url, 'bob');
    const tab = await open(`${gateway.url}/approvals`);

    await tab.paste('not-a-key');
    await tab.alert().toBe('The API key is not valid.');
    await tab.paste(tokenOf('mia'));
    await tab.text().toMatch(/Signed in as mia.*Asked by ann under the rule refunds.*Asked by bob/);
    await tab.page.getByRole('link', { name: 'shop_refund' }).first().click();
    for (const line of TRICKY_SHOWN) await textOf(tab.page.getByLabel('Arguments')).toContain(line);
    await tab.press('Approve');
    await tab.title().toBe('Approved');
    expect((await gateway.send('max', 'GET', `/approvals/${id}`)).body.decidedBy).toBe('mia');

    await tab.page.goto(`${gateway.url}/approvals/${other}/`);
    await tab.page.getByLabel('Reason').fill('Too much');
    await tab.press('Deny');
    await tab.text().toMatch(/Denied.*Decided by mia Reason Too much/);
    expect(await tab.page.context().cookies()).toEqual([]);

    await tab.press('Sign out');
    await tab.title().toBe('Sign in');
    expect(await tab.page.evaluate('sessionStorage.length')).toBe(0);
  });

  it('says why a request cannot be decided', async () => {
    const gateway = await startWith(refundPolicy());
    const id = await askRefund(gateway.url, 'max');
    const tab = await open(`${gateway.url}/approvals/${id}`);

    await tab.paste(tokenOf('max'));
    await tab.text().toContain('Nobody decides their own request');
    await tab.press('Sign out');
    await tab.title().toBe('Sign in');
    await tab.paste(tokenOf('bob'));
    await tab.title().toBe('Expired, or not yours to decide');

    const raced = await askRefund(gateway.url, 'ann');
    await tab.press('Sign out');
    await tab.title().toBe('Sign in');
    await tab.page.goto(`${gateway.url}/approvals/${raced}`);
    await tab.paste(tokenOf('mia'));
    await tab.title().toBe('Approve this call?');
    await gateway.decide('max', raced, 'deny');
    await tab.press('Approve');
    await tab.text().toMatch(/Denied This request was already decided.*Decided by max/);

    await tab.page.clock.install();
    await tab.page.goto(`${gateway.url}/approvals/${id}`);
    await tab.title().toBe('Approve this call?');
    skipAhead(3_601_000);
    await tab.page.clock.fastForward(3_601_000);
    await tab.title().toBe('Expired');
  });

  it('asks again for a key that was taken away, and decides nothing with it', async () => {
    const gateway = await startWith(refundPolicy());
    const id = await askRefund(gateway.url, 'ann');
    const tab = await open(`${gateway.url}/approvals/${id}`);
    await tab.paste(tokenOf('mia'));
    await tab.title().toBe('Approve this call?');

    await gateway.reload(
      manifestsFor(gateway.shop.url, refundPolicy(), { gateway: { auth: { apiKeys: ANN } } }),
    );
    await tab.press('Approve');

    await tab.alert().toBe('The API key is not valid.');
    expect(await askRefund(gateway.url, 'ann')).toBe(id);
  });

  it.skipIf(!hasRedis())('signs in at the issuer, under a prefix and across replicas', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const gateway = await startWithIssuer(redis.url);
    const link = `${gateway.pages}/${await askRefund(gateway.url, 'ann')}`;
    const tab = await open(link);

    await tab.logIn('nobody');
    await tab.alert().toContain('The issuer refused the sign-in with access_denied.');
    await tab.logIn('mia');
    await tab.text().toMatch(/Signed in as mia.*Approve this call\?/);
    expect(tab.page.url()).toBe(link);
    await tab.press('Approve');
    await tab.title().toBe('Approved');
    expect((await (await gateway.as('ann')).call('shop_refund', { amount: 900 })).isError).toBeFalsy();
    expect(JSON.stringify(gateway.logs)).not.toContain('eyJ');

    skipAhead(700_000);
    await tab.page.reload();
    await tab.alert().toBe('The token has expired.');
  });

  it('lets a person with several tenants choose one', async () => {
    const gateway = await startWithIssuer();
    await askRefund(gateway.url, 'acme-ann');
    await askRefund(gateway.url, 'globex-mia');
    const tab = await open(`${gateway.pages}/`);

    await tab.logIn('max');
    await tab.alert().toContain('holds several tenants');
    await tab.page.getByLabel('Tenant').fill('acme');
    await tab.press(/^Sign in with 127/);

    await tab.text().toContain('Signed in as max of acme');
    await textOf(tab.page.getByRole('list')).toMatch(/^shop_refund Asked by acme-ann of acme [^_]*$/);
  });

  it("takes no answer of the issuer's that another tab asked for", async () => {
    const gateway = await startWithIssuer();
    const first = await open(gateway.pages);
    await first.page.route('**/approvals/callback', (route) => route.abort());
    const answer = first.page.waitForRequest(/callback\?code=/);
    await first.logIn('mia');
    const link = (await answer).url();

    const second = await open(link);
    await second.alert().toContain('not started in this tab');
    await second.press(/^Sign in with 127/);
    await second.page.getByLabel('User').waitFor();
    await second.page.goto(link);
    await second.alert().toContain('not started in this tab');
  });

  it('lets no other site decide or frame it, though all may call /mcp', async () => {
    const apiKeys = [...ANN, { ...keyOf('mia', 'main-keys'), groups: ['managers'] }];
    const gateway = await startWith(refundPolicy(), {
      gateway: { auth: { apiKeys, allowedOrigins: ['*'] } },
    });
    const id = await askRefund(gateway.url, 'ann');
    const link = `${gateway.url}/approvals/${id}`;
    const site = await serve((_request, response) =>
      response.setHeader('content-type', 'text/html').end(`<iframe src="${link}"></iframe>
        <form method="post" action="${link}" enctype="text/plain">
          <input name='{"decision":"approve","reason":"' value='"}'><button>Send</button></form>`),
    );
    const tab = await open(link);
    await tab.paste(tokenOf('mia'));
    await tab.title().toBe('Approve this call?');

    const blocked = tab.page.waitForEvent('console', (message) => message.text().includes('frame-ancestors'));
    await tab.page.goto(site);
    await blocked;
    const headers = { authorization: `Bearer ${tokenOf('mia')}`, 'content-type': 'application/json' };
    const init = { method: 'POST', headers, body: '{"decision":"approve"}' };
    const post = (url: string) =>
      tab.page.evaluate(([to, sent]) => fetch(to, sent).then(() => 'answered', String), [url, init] as const);
    expect(await post(`${gateway.url}/mcp`)).toBe('answered');
    expect(await post(link)).toContain('Failed to fetch');
    await tab.press('Send');
    await tab.text().toContain('This Origin is not allowed');

    expect(await gateway.waitingFor('mia')).toMatchObject([{ id, state: 'pending' }]);
  });

  it("is listed in a laptop's console, with its arguments on request", async () => {
    const shop = await startShop();
    const gateway = { publicUrl: 'https://gate.example.com/x' };
    const run = await runWithConsole({ 'all.yaml': manifestsFor(shop.url, refundPolicy(), { gateway }) });
    onTestFinished(() => run.close());
    const id = await askRefund(new URL(run.url).origin, 'ann', TRICKY_ARGUMENTS);
    const tab = await open(run.link);

    await tab.page.getByRole('link', { name: 'Approvals' }).click();
    await tab.text().toMatch(/shop_refund.*ann refunds of policy/);
    const link = tab.page.getByRole('link', { name: 'Open the approval page' });
    expect(await link.getAttribute('href')).toBe(`${gateway.publicUrl}/approvals/${id}`);
    await tab.press('Show the arguments');
    for (const line of TRICKY_SHOWN) await tab.text().toContain(line);
  });
});
