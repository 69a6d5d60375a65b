import { z } from 'zod';
import type { Tenancy } from '../../api/fields/tenancy.ts';
import { gatewaySpec, type GatewaySpec } from '../../api/gateway.ts';
import { isJsonObject } from '../../util/json.ts';
import type { FieldPath } from '../../util/problems.ts';
import { API_VERSION } from '../../api/resource.ts';
import type { Format } from '../format.ts';
import { resourceNamer } from '../names.ts';
import { callRate } from './manifest-schema.ts';
import { Report, variableIn } from './report.ts';

const flag = z.boolean().optional();
const text = z.string().optional();

const tenancy = z.strictObject({
  enabled: flag,
  header: text,
  subdomain: flag,
  default_tenant: text,
  isolate_db: flag,
  isolate_cache: flag,
  isolate_scheduler: flag,
  enforce_ipc: flag,
});

const app = z.looseObject({ secret_key: z.unknown().optional() });
const security = z.looseObject({ rate_limit_default: callRate.optional() });
const services = z.looseObject({
  databases: z.record(z.string(), z.object({ type: text, url: text })).nullish(),
  cache: z.object({ backend: text, url: text }).nullish(),
});

const xcoreConfig = z.looseObject({
  app: app.optional(),
  tenancy: tenancy.optional(),
  security: security.optional(),
  services: services.optional(),
  middleware: z.array(z.unknown()).optional(),
});
type XcoreConfig = z.infer<typeof xcoreConfig>;

const INSTEAD: ReadonlyMap<string, string> = new Map([
  ['plugins', "Import each plugin's own plugin.yaml."],
  ['observability', "Logs and metrics are always on, and traces follow the Gateway's tracing."],
  ['scheduler', 'Jobs are in the schedules of a module, and in UTC.'],
  ['plugin_prefix', 'Actions are always under /plugin/ipc.'],
]);

function leaveOutTheRest(config: XcoreConfig, report: Report): void {
  const blocks: [FieldPath, object | undefined, object][] = [
    [[], config, xcoreConfig.shape],
    [['app'], config.app, app.shape],
    [['security'], config.security, security.shape],
    [['services'], config.services, services.shape],
  ];
  for (const [path, block = {}, known] of blocks) {
    for (const key of Object.keys(block).filter((each) => !Object.hasOwn(known, each))) {
      report.warn([...path, key], `Left out. ${INSTEAD.get(key) ?? 'No Gateway has a use for it.'}`);
    }
  }
  for (const index of config.middleware?.keys() ?? []) {
    report.error(
      ['middleware', index],
      "This step is Python, so it is missing. Port it, and add it to the Gateway's modules.middleware.",
    );
  }
}

function tenancyOf({ tenancy: written = {} }: XcoreConfig, report: Report): Tenancy {
  const { enabled, header, subdomain, default_tenant: fallback, enforce_ipc } = written;
  const tenantId = resourceNamer('default');
  // The database is for calls that have a tenant, so an installation with none gets one.
  if (!enabled) return { defaultTenant: tenantId(fallback ?? '') };

  report.warn(
    ['tenancy'],
    'A tenant now comes from the credential, and the header only selects. Create a Tenant for each, with its keys.',
  );
  if (subdomain) report.error(['tenancy', 'subdomain'], 'Subdomains need a base. Set tenancy.baseDomain.');
  if (enforce_ipc === false)
    report.warn(['tenancy', 'enforce_ipc'], 'Left out. allowedCallers is always checked.');
  return {
    header,
    defaultTenant: fallback && tenantId(fallback),
    isolateDb: written.isolate_db,
    isolateCache: written.isolate_cache,
    isolateScheduler: written.isolate_scheduler,
  };
}

function serversOf(
  config: XcoreConfig,
  secret: string,
  report: Report,
): Pick<GatewaySpec, 'database' | 'redis'> {
  const { databases, cache } = config.services ?? {};
  const servers: Pick<GatewaySpec, 'database' | 'redis'> = {};
  for (const [name, { type = '', url = '' }] of Object.entries(databases ?? {})) {
    const path = ['services', 'databases', name];
    const isPostgres =
      url.startsWith('postgres') || type.startsWith('postgres') || (type === 'sqlasync' && variableIn(url));
    if (!isPostgres || servers.database !== undefined) {
      report.error(path, 'Left out. A Gateway has one database, which is PostgreSQL.');
      continue;
    }
    report.warn(
      path,
      'Give its Secret a postgres:// URL, with no +driver, of a user who may create roles. No data is moved.',
    );
    servers.database = { urlFrom: report.moveToSecret(secret, 'postgres', [...path, 'url'], url) };
  }
  if (cache?.url !== undefined && (cache.backend ?? 'memory') !== 'memory') {
    servers.redis = {
      urlFrom: report.moveToSecret(secret, 'redis', ['services', 'cache', 'url'], cache.url),
    };
  }
  return servers;
}

function resourcesOf(config: XcoreConfig, name: string, report: Report): object[] {
  const key = report.moveToSecret(`${name}-api-key`, 'key', ['app', 'secret_key'], config.app?.secret_key);
  report.warn(
    ['app', 'secret_key'],
    'Clients now send the key as a bearer token, and not in X-Plugin-Key. It also opens /admin, unless you set auth.admins.',
  );
  leaveOutTheRest(config, report);

  const rate = config.security?.rate_limit_default;
  const spec = {
    auth: { apiKeys: [{ user: 'client', ...key }] },
    tenancy: tenancyOf(config, report),
    modules: rate && { rateLimit: { calls: rate.calls, periodSeconds: rate.period_seconds } },
    ...serversOf(config, `${name}-servers`, report),
  };
  if (!report.accepts(gatewaySpec, spec)) return [];

  const gateway = { apiVersion: API_VERSION, kind: 'Gateway', metadata: { name }, spec };
  const { defaultTenant } = spec.tenancy;
  if (defaultTenant === undefined) return [gateway];
  const metadata = { name: defaultTenant };
  return [gateway, { apiVersion: API_VERSION, kind: 'Tenant', metadata, spec: { gatewayRef: { name } } }];
}

export const xcoreConfigFormat: Format = {
  description: 'an xcore.yaml or integration.yaml, which has "app" or "tenancy"',
  dialect: 'python',

  recognises: ({ document }) =>
    isJsonObject(document) && ['app', 'tenancy', 'plugins'].some((key) => isJsonObject(document[key])),

  convert(source, { gateway }) {
    const report = new Report(source);
    const config = report.read(xcoreConfig);
    return report.finish(config === undefined ? [] : resourcesOf(config, gateway, report));
  },
};
