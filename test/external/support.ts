import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, onTestFinished } from 'vitest';
import { external, type External } from '../../src/api/fields/external.ts';
import type { HookName } from '../../src/api/hooks.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import { connectExternal } from '../../src/plugins/external/connect.ts';
import type { ExternalOptions } from '../../src/plugins/external/options.ts';
import { PROBE_SETTINGS, type ProbeSettings } from '../../src/plugins/external/supervisor.ts';
import { startSidecar, type SidecarOptions } from '../../src/sidecar/sidecar.ts';
import { aContext } from '../support/builtins.ts';

export const GATEWAY_NAME = 'main.default.gateway.hookgate.dev';

/** A folder that is removed when the test file ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'hg-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const fromSecret = (key: string) => ({ secretKeyRef: { name: 'secret', key } });

export function secretWith(values: Record<string, string>) {
  const entries = Object.entries(values).map(([key, value]) => [`secret/${key}`, value] as const);
  return { values: Object.fromEntries(entries), apiKeys: [] };
}

export type ConnectOptions = Partial<ExternalOptions> & { probing?: Partial<ProbeSettings> };

/** Connects to the plugin Guard until the test ends. Only a test that asks for it has a probe time out. */
export async function connectGuard(entry: External, { probing, ...options }: ConnectOptions = {}) {
  const logs: string[] = [];
  const plugin = await connectExternal(
    {
      external: { pluginName: 'Guard', ...external.parse(entry) },
      mayReachLoopback: true,
      env: {},
      logger: pino({ level: 'debug' }, { write: (line) => logs.push(line) }),
      pool: { connectTimeoutSeconds: 30 },
      ...options,
    },
    { ...PROBE_SETTINGS, intervalMs: 100, probeTimeoutMs: 30_000, ...probing },
  );
  onTestFinished(async () => plugin.shutdown?.());
  await plugin.firstContact;

  const hook = async (name: HookName, payload: object, context = aContext()) =>
    (await plugin.handlers[name]?.(payload as never, context)) as HookResult;
  const call = (name: string, args: object = {}, context = aContext()) =>
    hook('tool_pre_invoke', { name, args }, context);
  return { ...plugin, logs, hook, call };
}

/** A sidecar on loopback until the test ends. Its pod's address is another of the loopback range. */
export async function startTestSidecar(
  options: Pick<SidecarOptions, 'targetPort' | 'certDir'> & Partial<SidecarOptions>,
) {
  const sidecar = await startSidecar({
    host: '127.0.0.1',
    port: 0,
    healthPort: 0,
    protocol: 'mcp',
    allowedClientName: GATEWAY_NAME,
    podIp: '127.0.0.2',
    logger: pino({ enabled: false }),
    checkIntervalMs: 50,
    ...options,
  });
  onTestFinished(() => sidecar.close());
  return sidecar;
}

/** Calls without pause from several callers, and keeps every failure. */
export function steadyCalls(call: (id: string) => Promise<unknown>, callers = 4) {
  const failures: unknown[] = [];
  let done = 0;
  let started = 0;
  let isRunning = true;
  const loops = Array.from({ length: callers }, async () => {
    while (isRunning) {
      await call(`call-${started++}`).catch((error: unknown) => failures.push(error));
      done++;
    }
  });
  const stop = async () => {
    isRunning = false;
    await Promise.all(loops);
    return failures;
  };
  onTestFinished(async () => {
    await stop();
  });
  return { stop, done: () => done };
}
