import { pino } from 'pino';
import { bundleOf } from '../../src/compile/module-bundle.ts';
import { programText } from '../../src/plugins/modules/program.ts';
import type { HostCall } from '../../src/plugins/modules/protocol.ts';
import type { RunnerPlan } from '../../src/plugins/modules/runner.ts';

export const PATIENT_MS = 50_000;

export const noHost: HostCall = async () => ({ value: null });

/** A module of one file, started and finished as the gateway does it. */
export function planOf(source: string, { name = 'probe', host = noHost, maxMemoryMb = 32 } = {}): RunnerPlan {
  return {
    name,
    program: programText(bundleOf({ 'main.ts': source }, undefined, false)),
    maxMemoryMb,
    logger: pino({ enabled: false }),
    async start(tenant, send) {
      const created = await send({ type: 'create', name, tenant, env: {}, config: {} }, host, PATIENT_MS);
      const started = await send({ type: 'lifecycle', callback: 'onStart' }, host, PATIENT_MS);
      const error = created.error ?? started.error;
      if (error) throw new Error(error.message);
    },
    async finish(_tenant, send) {
      await send({ type: 'lifecycle', callback: 'onStop' }, host, PATIENT_MS).catch(() => {});
    },
  };
}
