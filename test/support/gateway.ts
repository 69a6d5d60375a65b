import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { CompileInput } from '../../src/compile/scope.ts';
import { startGateway, type GatewayOptions } from '../../src/gateway/server/server.ts';
import { configFromYaml } from './manifests.ts';

export interface TestGatewayOptions extends Partial<Omit<GatewayOptions, 'logger'>> {
  compile?: Partial<CompileInput>;
}

export type TestGateway = Awaited<ReturnType<typeof startSharedGateway>>;

/** A real gateway on loopback, which the caller closes. With no `yaml` it has no config yet. */
export async function startSharedGateway(yaml: string | undefined, options: TestGatewayOptions = {}) {
  const config = yaml === undefined ? undefined : configFromYaml(yaml, options.compile);
  const logs: Record<string, unknown>[] = [];
  const logger = pino({ level: 'debug', base: undefined }, { write: (line) => logs.push(JSON.parse(line)) });
  const defaults = { host: '127.0.0.1', port: 0, opsPort: 0, env: {}, drainTimeoutMs: 1000, lingerMs: 0 };
  const gateway = await startGateway({ ...defaults, ...options, logger });
  if (config !== undefined) await gateway.load(config);

  return {
    ...gateway,
    /** Every line so far, at every level. */
    logs,
    reload: (next: string) => gateway.load(configFromYaml(next, options.compile)),
    metrics: async () => (await fetch(`${gateway.opsUrl}/metrics`)).text(),
  };
}

/** The same, closed when the running test ends. */
export async function startTestGateway(yaml: string | undefined, options: TestGatewayOptions = {}) {
  const gateway = await startSharedGateway(yaml, options);
  onTestFinished(() => gateway.close());
  return gateway;
}
