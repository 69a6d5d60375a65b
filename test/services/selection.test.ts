import { expect, it } from 'vitest';
import { narrowGateway } from '../../src/compile/revocation.ts';
import { narrowTenancy } from '../../src/manifests/narrowing/fields.ts';
import { ANONYMOUS } from '../../src/gateway/auth/caller.ts';
import { Tenants } from '../../src/gateway/auth/tenants.ts';
import { compileYaml, configFromYaml } from '../support/manifests.ts';
import { aGateway, aTenant, yamlOf } from '../support/objects.ts';
import { BOTH } from './support.ts';

const manifests = (tenancy: object) =>
  yamlOf(aGateway({ tenancy }), ...BOTH, aTenant('idle', { suspended: true }));

const domain = { baseDomain: 'example.com' };
const fallback = { defaultTenant: 'acme' };
const proxy = { trustHeader: true };
const named = (tenant: string) => ({ 'x-tenant-id': tenant });

it.each<[object, string[], object, string | number | undefined]>([
  [domain, ['acme', 'globex'], { host: 'GLOBEX.example.com.:8443' }, 'globex'],
  [domain, ['acme'], { host: 'globex.example.com' }, 403],
  [domain, [], { host: 'globex.example.com' }, 403],
  [domain, ['acme'], { host: 'example.com' }, 'acme'],
  [domain, ['acme', 'globex'], { host: 'globex.notexample.com' }, 400],
  [domain, ['acme', 'globex'], { host: 'globex.example.com', ...named('acme') }, 403],
  [{}, ['acme'], { host: 'globex.example.com' }, 'acme'],
  [{}, [], {}, undefined],
  [{}, [], named('acme'), 403],
  [fallback, [], {}, 'acme'],
  [fallback, [], named('acme'), 'acme'],
  [fallback, [], named('globex'), 403],
  [fallback, ['globex'], {}, 'globex'],
  [fallback, ['globex'], named('acme'), 403],
  [fallback, ['globex', 'acme'], {}, 'acme'],
  [fallback, ['globex', 'idle'], {}, 400],
  [{ defaultTenant: 'idle' }, [], {}, 403],
  [proxy, [], named('globex'), 'globex'],
  [proxy, [], named('idle'), 403],
  [proxy, [], named('unknown'), 403],
  [proxy, ['acme'], named('globex'), 403],
  [{ ...proxy, ...domain }, [], { host: 'globex.example.com' }, 403],
])('with %j, a caller who holds %j and sends %j gets %s', (tenancy, tenants, headers, expected) => {
  const admit = () =>
    new Tenants(configFromYaml(manifests(tenancy))).admit({ ...ANONYMOUS, tenants }, { ...headers });

  if (typeof expected === 'number') expect(admit().status).toBe(expected);
  else expect(admit().tenant).toBe(expected);
});

it('gives an administrator no default tenant', () => {
  expect(new Tenants(configFromYaml(manifests(fallback))).admitAsIs(ANONYMOUS, {}).tenant).toBeUndefined();
});

it('stops trusting and sharing even when the edit that says so is broken', () => {
  const older = { ...domain, ...fallback, ...proxy, isolateCache: false, isolateDb: false };

  expect(narrowTenancy(older, { isolateDb: false, typo: 1 })).toEqual({ ...domain, isolateDb: false });
});

it('stops sharing a schema even when the edit that says so is broken', () => {
  const database = { urlFrom: { secretKeyRef: { name: 'postgres', key: 'url' } } };
  const older = { auth: { anonymous: true }, database: { ...database, sharedSchema: 'public' } };

  expect(narrowGateway(older, { ...older, replicas: 'many' }).database).toEqual(older.database);
  expect(narrowGateway(older, { ...older, database, replicas: 'many' }).database).toEqual(database);
});

it('says when a setting can have no effect', () => {
  expect(compileYaml(manifests({ ...proxy, enabled: false })).errors).toEqual([
    expect.stringContaining('need tenancy'),
  ]);
  expect(compileYaml(manifests({ defaultTenant: 'acne' })).warnings).toEqual([
    expect.stringContaining('no Tenant "acne"'),
  ]);
});
