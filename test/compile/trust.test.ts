import { describe, expect, it } from 'vitest';
import { compileYaml, configFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';

const onCluster = (...objects: object[]) => compileYaml(yamlOf(...objects), { target: 'cluster' });
const admitting = (grant: object) => aGateway({ allowedNamespaces: [{ name: 'team', ...grant }] });
const guard = (spec: object = {}) => aPlugin('team/guard', { builtin: 'pii_filter', ...spec });
const forAcme = { tenantRef: { name: 'acme' } };
const acmeGrant = { kinds: ['Plugin', 'Tenant'], tenantIds: ['acme'] };

describe('a resource from another namespace', () => {
  it.each([
    ['no grant', aGateway(), guard(forAcme), /add that namespace to allowedNamespaces/],
    [
      'a grant for the other kind',
      admitting({ ...acmeGrant, kinds: ['Plugin'] }),
      aTenant('team/acme'),
      /with the kind Tenant/,
    ],
    [
      'a tenant id that it was not given',
      admitting(acmeGrant),
      aTenant('team/globex'),
      /tenant "globex".*tenantIds/,
    ],
    [
      "another's tenant to serve",
      admitting(acmeGrant),
      guard({ tenantRef: { name: 'globex' } }),
      /tenant "globex"/,
    ],
    ['no grant for the baseline', admitting(acmeGrant), guard(), /set baselinePlugins/],
  ])('stays out with %s', (_why, gateway, object, message) => {
    const { errors, inForce } = onCluster(gateway, object);

    expect(errors).toEqual([expect.stringMatching(message)]);
    expect(inForce?.config).toMatchObject({ plugins: [], tenants: [] });
  });

  it('joins under its full name once admitted, so a bare name never means it', () => {
    const gateway = aGateway({
      allowedNamespaces: [{ name: 'team', kinds: ['Plugin'], baselinePlugins: true }],
      requiredPlugins: ['guard'],
    });

    const { inForce, warnings } = onCluster(gateway, guard());

    expect(inForce?.config.plugins).toMatchObject([{ name: 'team/guard', mayReachLoopback: false }]);
    expect(warnings).toEqual([expect.stringContaining('Plugin "guard" is not in the chain')]);
  });

  it.each([
    { mcp: { url: 'http://localhost:9090/mcp' } },
    { mcp: { url: 'http://0x7f.1/mcp' } },
    { grpc: { target: '[::1]:50051' } },
    { unixSocket: { path: '/run/guard.sock' } },
  ])("may not reach the gateway's own machine: %j", (external) => {
    const foreign = aPlugin('team/guard', { external, ...forAcme });

    expect(onCluster(admitting(acmeGrant), foreign).errors).toEqual([
      expect.stringContaining("gateway's own machine"),
    ]);
    expect(onCluster(aGateway(), aPlugin('guard', { external })).errors).toEqual([]);
  });

  it("does not take the id of a Tenant in the Gateway's own namespace", () => {
    const { errors, inForce } = onCluster(admitting(acmeGrant), aTenant('team/acme'), aTenant('acme'));

    expect(errors).toEqual([expect.stringContaining('already is "acme"')]);
    expect(inForce?.config.tenants).toMatchObject([{ id: 'Tenant/default/acme' }]);
  });

  it('reads Secrets from its own namespace only', () => {
    const tenant = aTenant('team/acme', { apiKeys: [keyOf('ann')] });

    expect(onCluster(admitting(acmeGrant), tenant, aSecret('keys', { ann: 'k' })).errors).toEqual([
      expect.stringContaining('no Secret "keys" in namespace team'),
    ]);
  });
});

describe('a Plugin or Tenant', () => {
  const admin = fromSecret('admin', 'url');

  it.each([
    aTenant('acme', { apiKeys: [{ user: 'ann', ...admin }] }),
    aPlugin('x', { workload: { image: 'x', env: [{ name: 'URL', valueFrom: admin }] } }),
    aPlugin('x', { workload: { image: 'x', imagePullSecrets: [{ name: 'admin' }] } }),
    aPlugin('x', { builtin: 'pii_filter', configFrom: [{ key: 'redaction_text', ...admin }] }),
    aPlugin('x', { external: { mcp: { url: 'https://guard/mcp', bearerTokenFrom: admin } } }),
  ])('cannot read a Secret that any Gateway uses: $spec', (object) => {
    const other = aGateway({ database: { urlFrom: admin } }, 'other');

    const { errors } = onCluster(aGateway(), other, aSecret('admin', { url: 'postgres://db' }), object);

    expect(errors).toEqual([expect.stringContaining('Secret "admin" is used by a Gateway')]);
  });

  it("runs only as a service account that the Gateway's owner has listed", () => {
    const plugin = aPlugin('x', { workload: { image: 'x', serviceAccountName: 'guard' } });

    expect(onCluster(aGateway(), plugin).errors).toEqual([expect.stringContaining('allowedServiceAccounts')]);
    expect(onCluster(aGateway({ allowedServiceAccounts: ['guard'] }), plugin).errors).toEqual([]);
  });

  it("never starts a command in a cluster's gateway, and neither does an upstream", () => {
    const plugin = aPlugin('x', { external: { mcp: { command: ['sh'] } } });
    const gateway = aGateway({ upstreams: [{ name: 'files', command: ['sh'] }] });

    for (const objects of [[aGateway(), plugin], [gateway]]) {
      expect(onCluster(...objects).errors).toEqual([
        expect.stringContaining('Only `hookgate run` starts commands'),
      ]);
    }
  });

  it('gets no HTTP hooks when it serves one tenant', () => {
    const plugin = aPlugin('x', {
      external: { mcp: { url: 'https://guard/mcp' } },
      hooks: ['http_pre_request'],
      ...forAcme,
    });

    expect(onCluster(aGateway(), plugin).errors).toEqual([expect.stringContaining('gets no http_* hooks')]);
  });

  it('is refused for a tenant when tenancy is off', () => {
    expect(onCluster(aGateway({ tenancy: { enabled: false } }), aTenant('acme')).errors).toEqual([
      expect.stringContaining('set tenancy.enabled to true'),
    ]);
  });
});

describe("a Tenant's override", () => {
  const secrets = aPlugin('secrets', {
    builtin: 'secrets_detection',
    config: { enabled: { hex_secret_32: true }, redact: true },
    tenantOverridable: ['config.enabled.jwt_like', 'mode'],
  });
  const withOverride = (override: object) => [
    aGateway(),
    secrets,
    aTenant('acme', { plugins: [{ name: 'secrets', ...override }] }),
  ];

  it('is laid over the config key by key', () => {
    const { tenants } = configFromYaml(yamlOf(...withOverride({ config: { enabled: { jwt_like: true } } })));

    expect(tenants[0]?.overrides).toEqual([
      {
        plugin: 'secrets',
        placement: {},
        config: { enabled: { hex_secret_32: true, jwt_like: true }, redact: true },
      },
    ]);
  });

  it.each([
    [{ onError: 'ignore' }, 'onError'],
    [{ mode: 'enforce_ignore_error' }, 'onError'],
    [{ config: { block_on_detection: false } }, 'config.block_on_detection'],
    [{ config: { enabled: { aws_access_key_id: false } } }, 'config.enabled.aws_access_key_id'],
    [{ config: { enabled: null } }, 'config.enabled'],
  ])('cannot change what is not listed: %j', (override, field) => {
    expect(onCluster(...withOverride(override)).errors).toEqual([
      expect.stringContaining(`does not list ${field} in tenantOverridable`),
    ]);
  });

  it("cannot tell another tenant's Plugin from none", () => {
    const theirs = aPlugin('theirs', {
      builtin: 'pii_filter',
      tenantRef: { name: 'globex' },
      tenantOverridable: ['mode'],
    });
    const tenant = aTenant('acme', { plugins: [{ name: 'theirs', mode: 'disabled' }] });
    const messages = (...objects: object[]) => onCluster(aGateway(), tenant, ...objects).errors;

    expect(messages(theirs)).toEqual(messages());
    expect(messages()).toEqual([expect.stringContaining('No Plugin "theirs"')]);
  });
});
