// ContextForge from PyPI with the standard chain, and with all that the benchmark does not need switched off.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { freePort } from '../../test/support/ports.ts';
import { startPostgres } from '../../test/support/postgres.ts';
import { pythonWith } from '../../test/support/python.ts';
import { startRedis } from '../../test/support/redis.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import type { Contender, Upstream } from './contenders.ts';
import { scratch, startServer } from './processes.ts';

const ADMIN = 'admin@example.com';

const SECRETS = `JWT_SECRET_KEY AUTH_ENCRYPTION_SECRET PLATFORM_ADMIN_PASSWORD BASIC_AUTH_PASSWORD
  DEFAULT_USER_PASSWORD`;
const SWITCHED_OFF = `RATE_LIMITING_ENABLED PASSWORD_CHANGE_ENFORCEMENT_ENABLED MCPGATEWAY_UI_ENABLED
  MCPGATEWAY_ADMIN_API_ENABLED MCPGATEWAY_A2A_ENABLED MCPGATEWAY_CATALOG_ENABLED
  MCPGATEWAY_CATALOG_AUTO_HEALTH_CHECK DB_METRICS_RECORDING_ENABLED AUDIT_TRAIL_ENABLED OBSERVABILITY_ENABLED
  COMPRESSION_ENABLED TOKEN_USAGE_LOGGING_ENABLED STRUCTURED_LOGGING_ENABLED`;

function each(names: string, value: () => string): Record<string, string> {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, value()]));
}

/** It loads its CA bundle on every call, which would take most of its time. So that gets one certificate. */
function smallTrustStore(python: string): Record<string, string> {
  const bundle = execFileSync(python, ['-m', 'certifi'], { encoding: 'utf8' }).trim();
  writeFileSync(bundle, `${rootCertificates[0]}\n`);
  return { SSL_CERT_FILE: bundle, SSL_CERT_DIR: mkdtempSync(join(scratch, 'no-certificates-')) };
}

function environment(python: string, postgresUrl: string, redisUrl: string): NodeJS.ProcessEnv {
  const plugins = join(scratch, 'plugins.yaml');
  writeFileSync(plugins, JSON.stringify({ plugins: STANDARD_CHAIN }));
  return {
    PATH: process.env.PATH,
    HOME: scratch,
    ...each(SECRETS, () => `Aa1!${randomBytes(32).toString('base64url')}`),
    ...each(SWITCHED_OFF, () => 'false'),
    ...each('SSRF_ALLOW_LOCALHOST PLUGINS_ENABLED DISABLE_ACCESS_LOG', () => 'true'),
    ...each('TOOL_RATE_LIMIT TOOL_CONCURRENT_LIMIT', () => '1000000'),
    ...smallTrustStore(python),
    PLATFORM_ADMIN_EMAIL: ADMIN,
    DATABASE_URL: postgresUrl.replace('postgres:', 'postgresql+psycopg:'),
    DB_POOL_CLASS: 'queue',
    REDIS_URL: redisUrl,
    CACHE_TYPE: 'redis',
    PLUGINS_CONFIG_FILE: plugins,
    LOG_LEVEL: 'ERROR',
    PYTHONWARNINGS: 'ignore',
  };
}

export async function startContextForge(upstream: Upstream): Promise<Contender> {
  const python = pythonWith(join(import.meta.dirname, 'contextforge-requirements.txt'), 12);
  await using parts = new AsyncDisposableStack();
  const postgres = parts.adopt(await startPostgres(), (server) => server.stop());
  const redis = parts.adopt(await startRedis(), (server) => server.stop());
  const options = { cwd: scratch, env: environment(python, postgres.adminUrl, redis.url) };

  const address = `127.0.0.1:${await freePort()}`;
  const serve = `-m gunicorn mcpgateway.main:app -k uvicorn.workers.UvicornWorker -t 240 --log-level error -b ${address}`;
  const server = parts.use(
    await startServer([python, ...serve.split(' ')], `http://${address}/health`, options),
  );

  const sign = `-m mcpgateway.utils.create_jwt_token --username ${ADMIN} --admin --exp 600`;
  const token = execFileSync(python, sign.split(' '), { ...options, encoding: 'utf8', stdio: 'pipe' }).trim();
  const registered = await fetch(`http://${address}/gateways`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ name: 'up', url: upstream.url, transport: 'STREAMABLEHTTP' }),
  });
  if (!registered.ok) throw new Error(`ContextForge refused the upstream: ${await registered.text()}`);

  const running = parts.move();
  const endpoint = { url: `http://${address}/mcp`, tool: 'up-echo', token, masks: true, connections: 8 };
  return { ...server, ...endpoint, [Symbol.asyncDispose]: () => running.disposeAsync() };
}
