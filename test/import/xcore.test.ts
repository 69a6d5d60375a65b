import satisfies from 'semver/functions/satisfies.js';
import { describe, expect, it } from 'vitest';
import { formatPath } from '../../src/util/problems.ts';
import { importFile, toYaml } from '../../src/import/import-file.ts';
import { createSecretCommand } from '../../src/import/secrets.ts';
import { npmRange } from '../../src/import/xcore/versions.ts';
import { compileYaml } from '../support/manifests.ts';
import { aConfigMap, aModule } from '../support/modules.ts';
import { aGateway, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

function importText(text: string) {
  const { documents, remarks, secrets } = importFile(Buffer.from(text), { gateway: 'main', env: {} });
  const lines = remarks.map(({ severity, path, message }) => `${severity}: ${formatPath(path)}: ${message}`);
  const filled = secrets.map(({ name, origins }) =>
    aSecret(name, Object.fromEntries([...origins.keys()].map((key) => [key, `${key}://u:p@example.com/0`]))),
  );
  return {
    documents: JSON.parse(JSON.stringify(documents)),
    printed: toYaml(documents),
    said: [...lines, ...secrets.map(createSecretCommand)].join('\n'),
    errors: lines.filter((line) => line.startsWith('error')),
    errorsWith: (...objects: object[]) =>
      compileYaml(`${toYaml(documents)}---\n${yamlOf(...filled, ...objects)}`).errors,
  };
}

describe('a plugin.yaml', () => {
  it('becomes a Plugin that compiles, with no credential in it', () => {
    const { documents, printed, said, errors, errorsWith } = importText(`
name: order_desk
version: 2.1
framework_version: ">=2.0"
requires: [audit_log, { name: price_list, version: ">=1.2, !=1.3" }]
permissions:
  - { resource: scheduler, effect: DENY }
  - { resource: "db.*", actions: read }
  - plugin:price_list:quote
allowed_callers: [web_shop]
env: { PAGE: 20, SALT_KEY_ROUNDS: 12, STRIPE: "\${STRIPE_KEY}", DB_PASSWORD: hunter2 }
resources: { timeout_seconds: 2.5, max_memory_mb: 0, max_disk_mb: 10, rate_limit: { calls: 5, period_seconds: 10 } }
runtime: { retry: { max_attempts: 2, backoff_seconds: 0.5 }, health_check: { interval_seconds: 60 } }
filesystem: { allowed_paths: [data/, out/], denied_paths: [] }
extra: { theme: dark, api_token: hunter3 }
configuration: { sizes: [1, 2] }
paging: { size: 20 }
`);

    expect(errors).toEqual([]);
    expect(documents[0].metadata.name).toBe('order-desk');
    expect(documents[0].spec).toEqual({
      gatewayRef: { name: 'main' },
      module: {
        configMapRef: { name: 'order-desk-code' },
        executionMode: 'sandboxed',
        version: '2.1.0',
        requires: [
          { name: 'audit-log' },
          { name: 'price-list', version: '>=1.2.0 <1.3.0 || >=1.2.0 >1.3.0' },
        ],
        permissions: [
          { resource: 'service:scheduler', effect: 'deny' },
          { resource: 'db.*', actions: ['read'] },
          { resource: 'plugin:price-list', actions: ['quote'] },
        ],
        allowedCallers: ['web-shop'],
        env: [
          { name: 'PAGE', value: '20' },
          { name: 'SALT_KEY_ROUNDS', value: '12' },
          { name: 'STRIPE', valueFrom: fromSecret('order-desk-secrets', 'STRIPE') },
          { name: 'DB_PASSWORD', valueFrom: fromSecret('order-desk-secrets', 'DB_PASSWORD') },
        ],
        resources: { timeoutSeconds: 2.5, maxDiskMb: 10, rateLimit: { calls: 5, periodSeconds: 10 } },
        retry: { maxAttempts: 2, backoffSeconds: 0.5 },
        healthCheck: { intervalSeconds: 60 },
        filesystem: { allowedPaths: ['data/', 'out/'] },
      },
      config: { sizes: [1, 2], theme: 'dark', paging: { size: 20 } },
      configFrom: [{ key: 'api_token', ...fromSecret('order-desk-secrets', 'api_token') }],
    });
    expect(printed + said).not.toContain('hunter');
    expect(said).toContain('--from-literal=STRIPE="$STRIPE_KEY"');
    expect(said).toContain('as legacy. It is now sandboxed');
    expect(said).toContain('warning: paging: This is no field of a manifest');
    const code = 'export default { handle() {} }';
    const around = [...aModule('audit-log', code), ...aModule('price-list', code, { version: '1.4.0' })];
    const gateway = aGateway({ modules: { trusted: ['audit-log', 'price-list'] } });
    expect(errorsWith(gateway, aConfigMap('order-desk-code', { 'main.ts': code }), ...around)).toEqual([]);
  });

  it.each([
    ['execution_mode: root', /execution_mode/, 0],
    ['permissions: [db]', /permissions\[0\].*kind:name:verb/, 0],
    ['resources: { timeout_secnds: 1 }', /Did you mean "timeout_seconds"/, 0],
    ['requires: [{ name: b, version: 1.x }]', /requires\[0\].version.*npm range/, 1],
    ['envconfiguration: { inject: true }', /file of variables is not read/, 1],
    ['extra: { smtp: { password: hunter2 } }', /extra.smtp.password.*credential/, 1],
  ])('is an error with %s', (line, message, printedCount) => {
    const { errors, documents, printed, said } = importText(`name: a\nversion: 1.0.0\n${line}`);
    expect(errors).toEqual([expect.stringMatching(message)]);
    expect(documents).toHaveLength(printedCount);
    expect(printed + said).not.toContain('hunter');
  });

  it.each([
    ['^0.2.0', ['0.2.0', '0.9.0'], ['0.1.9', '1.0.0']],
    ['~1', ['1.0.7'], ['1.1.0']],
    ['v1.2', ['1.2.0'], ['1.2.1']],
    ['>1, <=2', ['1.0.1', '2.0.0'], ['1.0.0', '2.0.1']],
    ['^1.2, !=1.3', ['1.2.0', '1.3.1'], ['1.3.0', '2.0.0']],
  ])("keeps Xcore's meaning of %s", (constraints, admitted, refused) => {
    const range = npmRange(constraints)!;
    expect([...admitted, ...refused].filter((version) => satisfies(version, range))).toEqual(admitted);
  });
});

describe('an xcore.yaml', () => {
  it('becomes a Gateway that does not trust the tenant header', () => {
    const { documents, printed, said, errors, errorsWith } = importText(`
app: { name: shop, secret_key: hunter2 }
plugins: { directory: ./plugins }
tenancy: { enabled: true, header: X-Org, isolate_cache: false }
security: { rate_limit_default: { calls: 200, period_seconds: 30 } }
services:
  databases: { main: { type: sqlasync, url: "postgresql+asyncpg://app:hunter3@db/app" } }
  cache: { backend: redis, url: "\${REDIS_URL}" }
`);

    expect(errors).toEqual([]);
    expect(documents.map(({ spec }: { spec: object }) => spec)).toEqual([
      {
        auth: { apiKeys: [{ user: 'client', ...fromSecret('main-api-key', 'key') }] },
        tenancy: { header: 'X-Org', isolateCache: false },
        modules: { rateLimit: { calls: 200, periodSeconds: 30 } },
        database: { urlFrom: fromSecret('main-servers', 'postgres') },
        redis: { urlFrom: fromSecret('main-servers', 'redis') },
      },
    ]);
    expect(printed + said).not.toContain('hunter');
    expect(said).toContain('--from-literal=redis="$REDIS_URL"');
    expect(errorsWith()).toEqual([]);
  });

  it('gives an installation without tenancy its one Tenant, and names what is missing', () => {
    const { documents, errors } = importText(`
app: { name: shop }
services: { databases: { db: { type: sqlasync, url: "sqlite+aiosqlite:///db.sqlite3" } } }
middleware: [{ name: quota, module: "shop.quota:Quota" }]
`);

    expect(documents).toMatchObject([
      { spec: { tenancy: { defaultTenant: 'default' } } },
      { kind: 'Tenant', metadata: { name: 'default' } },
    ]);
    expect(errors).toEqual([
      expect.stringMatching(/databases.db.*PostgreSQL/),
      expect.stringMatching(/middleware\[0\].*Port it/),
    ]);
  });
});
