import { afterEach, describe, expect, it, vi } from 'vitest';
import { startTestGateway } from '../../support/gateway.ts';
import { rawRequest } from './client.ts';
import { as, keyOf, manifests, tenant } from './manifests.ts';
import { startUpstream } from './servers.ts';

const CONTACT = 'Contact: mailto:security@example.com';

async function serve(wellKnown: object = {}, env = {}) {
  const gateway = await startTestGateway(manifests({ wellKnown, auth: { apiKeys: [keyOf('ci')] } }), { env });
  const get = (path: string, headers = {}) => fetch(`${gateway.url}${path}`, { headers, redirect: 'manual' });
  const text = async (path: string) => (await get(path)).text();
  return { gateway, get, text };
}

afterEach(() => vi.useRealTimers());

describe('the checklist', () => {
  it.each(['/robots.txt', '/.well-known/robots.txt'])('1: %s bars all crawlers by default', async (path) => {
    const reply = await (await serve()).get(path);

    expect(await reply.text()).toMatch(/^User-agent: \*\nDisallow: \/\n/);
    expect(reply.headers.get('x-robots-tag')).toBe('noindex, nofollow');
  });

  it('2: generates a missing Expires', async () => {
    const { text } = await serve({ securityTxt: CONTACT });

    const [contact, expires = '', end] = (await text('/.well-known/security.txt')).split('\n');

    expect([contact, end]).toEqual([CONTACT, '']);
    expect(expires).toMatch(/^Expires: \d{4}-\d\d-01T00:00:00Z$/);
    expect(Date.parse(expires.slice('Expires: '.length))).toBeGreaterThan(Date.now());
  });

  it('3: serves a custom file as plain UTF-8 text, whatever it holds', async () => {
    const reply = await (
      await serve({ customFiles: { 'ai.txt': '<b>Nur Werkzeuge – ü</b>' } })
    ).get('/.well-known/ai.txt');

    expect(reply.headers.get('content-type')).toBe('text/plain; charset=utf-8');
    expect(reply.headers.get('x-content-type-options')).toBe('nosniff');
    expect(await reply.text()).toBe('<b>Nur Werkzeuge – ü</b>');
  });

  it('4: answers 404 for what is not configured', async () => {
    const { get } = await serve();
    const details = {
      'other.txt': 'Not found',
      constructor: 'Not found',
      'security.txt': 'security.txt not configured',
      'ai.txt': 'ai.txt is not configured. This is a AI usage policies file.',
    };

    for (const [name, detail] of Object.entries(details)) {
      const reply = await get(`/.well-known/${name}`);
      expect([reply.status, await reply.json()]).toEqual([404, { detail }]);
    }
  });

  it.each([
    [undefined, 'public, max-age=3600'],
    [0, 'public, max-age=0'],
  ])('5: with cacheMaxAge %s sends %s', async (cacheMaxAge, expected) => {
    const reply = await (await serve({ cacheMaxAge })).get('/robots.txt');

    expect(reply.headers.get('cache-control')).toBe(expected);
  });

  it('6: finds nothing by climbing the path', async () => {
    const { gateway } = await serve();

    for (const name of [
      '../package.json',
      '..%2f..%2fpackage.json',
      '%2e%2e/robots.txt',
      '__proto__',
      '%00',
    ]) {
      expect((await rawRequest(gateway.url, { path: `/.well-known/${name}` })).status).toBe(404);
    }
    expect((await rawRequest(gateway.url, { path: '/.well-known/%zz' })).status).toBe(400);
  });

  it('7: shows the status only to an authenticated administrator', async () => {
    const { get } = await serve({ securityTxt: CONTACT, customFiles: { 'ai.txt': 'No.' }, cacheMaxAge: 60 });
    const file = (name: string, description: string) => ({
      path: `/.well-known/${name}`,
      enabled: true,
      description,
      cache_max_age: 60,
    });

    expect((await get('/admin/well-known')).status).toBe(401);
    expect(await (await get('/admin/well-known', as('ci'))).json()).toEqual({
      enabled: true,
      configured_files: [
        file('robots.txt', 'Robot exclusion standard'),
        file('security.txt', 'Security contact information'),
        file('ai.txt', 'Custom well-known file'),
      ],
      supported_files: ['robots.txt', 'security.txt', 'ai.txt', 'dnt-policy.txt', 'change-password'],
      cache_max_age: 60,
    });
  });

  it('8: answers 404 for every file when turned off, and says so in the status', async () => {
    const { get } = await serve({ enabled: false, securityTxt: CONTACT, customFiles: { 'ai.txt': 'No.' } });

    for (const name of [
      'robots.txt',
      '.well-known/robots.txt',
      '.well-known/security.txt',
      '.well-known/ai.txt',
    ]) {
      expect((await get(`/${name}`)).status).toBe(404);
    }
    expect(await (await get('/admin/well-known', as('ci'))).json()).toMatchObject({
      enabled: false,
      configured_files: [{ enabled: false }, { enabled: false }, { enabled: false }],
    });
  });
});

describe('the files', () => {
  it('are changed by an edit with no restart', async () => {
    const { gateway, get, text } = await serve({ customFiles: { 'ai.txt': 'Before.' } });

    await gateway.reload(manifests({ wellKnown: { robotsTxt: 'User-agent: *\nAllow: /\n' } }));

    expect(await text('/robots.txt')).toBe('User-agent: *\nAllow: /\n');
    expect((await get('/.well-known/ai.txt')).status).toBe(404);
  });

  it('are also under each virtual server', async () => {
    const { upstreams } = await startUpstream();
    const { url } = await startTestGateway(
      manifests({ upstreams, wellKnown: { customFiles: { 'ai.txt': 'No.' } } }),
    );

    expect(await (await fetch(`${url}/servers/up/.well-known/ai.txt`)).text()).toBe('No.');
    expect(await (await fetch(`${url}/servers/other/.well-known/ai.txt`)).json()).toEqual({
      detail: 'Server not found',
    });
  });

  it('redirect change-password', async () => {
    const { get } = await serve({ customFiles: { 'change-password': 'https://id.example.com/account\n' } });

    const reply = await get('/.well-known/change-password');

    expect([reply.status, reply.headers.get('location')]).toEqual([302, 'https://id.example.com/account']);
  });

  it('are counted under a bounded set of names', async () => {
    const { gateway, get } = await serve();
    for (const name of ['robots.txt', 'made-up-1', 'made-up-2']) await get(`/.well-known/${name}`);

    const metrics = await gateway.metrics();

    expect(metrics).toContain('hookgate_well_known_requests_total{filename="robots.txt",status="found"} 1');
    expect(metrics).toContain('hookgate_well_known_requests_total{filename="",status="not_found"} 2');
    expect(metrics).toContain('hookgate_well_known_request_duration_seconds_count{filename="robots.txt"} 1');
    expect(metrics).not.toContain('made-up');
  });

  it('have a status that neither a stranger, nor a tenant, nor an unlisted user may read', async () => {
    const admin = { groups: ['platform'] };
    const auth = { anonymous: true, apiKeys: [keyOf('root', admin), keyOf('ci')], admins: admin };
    const gateway = await startTestGateway(
      manifests({ auth, tenancy: { required: true } }, tenant('acme', { apiKeys: [keyOf('ann', admin)] })),
    );

    const replies = await Promise.all(
      [{}, as('ann'), as('ci'), as('root')].map((headers) =>
        fetch(`${gateway.url}/admin/well-known`, { headers }),
      ),
    );

    expect(replies.map(({ status }) => status)).toEqual([401, 403, 403, 200]);
  });
});

describe('the WELL_KNOWN_ variables', () => {
  const env = {
    WELL_KNOWN_ROBOTS_TXT: String.raw`User-agent: *\nAllow: /`,
    WELL_KNOWN_SECURITY_TXT: 'Contact: mailto:{{CONTACT_EMAIL}}',
    WELL_KNOWN_CONTACT_EMAIL: 'env@example.com',
    WELL_KNOWN_DOMAIN: 'env.example.com',
    WELL_KNOWN_CUSTOM_FILES: '{"ai.txt": "From {{DOMAIN}}", "dnt-policy.txt": "No tracking."}',
    WELL_KNOWN_CACHE_MAX_AGE: '5',
  };

  it('configure every file', async () => {
    const { get, text } = await serve({}, env);

    expect(await text('/robots.txt')).toBe('User-agent: *\nAllow: /');
    expect(await text('/.well-known/security.txt')).toMatch(/^Contact: mailto:env@example.com\nExpires: /);
    expect(await text('/.well-known/ai.txt')).toBe('From env.example.com');
    expect((await get('/robots.txt')).headers.get('cache-control')).toBe('public, max-age=5');
    expect((await (await serve({}, { WELL_KNOWN_ENABLED: 'False' })).get('/robots.txt')).status).toBe(404);
  });

  it('give way to the Gateway, file by file', async () => {
    const spec = { enabled: true, securityTxt: '', customFiles: { 'ai.txt': 'From the spec' } };
    const { get, text } = await serve(spec, { ...env, WELL_KNOWN_ENABLED: 'false' });

    expect(await text('/.well-known/ai.txt')).toBe('From the spec');
    expect(await text('/.well-known/dnt-policy.txt')).toBe('No tracking.');
    expect((await get('/.well-known/security.txt')).status).toBe(404);
  });

  it.each([
    ['WELL_KNOWN_CUSTOM_FILES', '{"ai.txt": '],
    ['WELL_KNOWN_CUSTOM_FILES', '{"ai.txt": 5}'],
    ['WELL_KNOWN_SECURITY_TXT', 'Contact: security@example.com'],
    ['WELL_KNOWN_CACHE_MAX_AGE', 'soon'],
  ])('are logged and passed over when wrong: %s=%s', async (variable, value) => {
    const { gateway, get } = await serve({}, { [variable]: value });

    expect(gateway.logs).toContainEqual(expect.objectContaining({ variable, level: 50 }));
    expect(await (await get('/admin/well-known', as('ci'))).json()).toMatchObject({
      configured_files: [{ path: '/.well-known/robots.txt' }],
      cache_max_age: 3600,
    });
  });

  it('keep their generated Expires fresh in a process that runs for months', async () => {
    const { text } = await serve({}, env);

    vi.useFakeTimers({ toFake: ['Date'], now: new Date('2040-03-15') });

    expect(await text('/.well-known/security.txt')).toContain('Expires: 2040-09-01T00:00:00Z\n');
  });
});
