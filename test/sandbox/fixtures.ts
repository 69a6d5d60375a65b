import { execFileSync } from 'node:child_process';
import { pino } from 'pino';
import { bundleOf } from '../../src/compile/module-bundle.ts';
import { programText } from '../../src/plugins/modules/program.ts';
import type { HostCall } from '../../src/plugins/runner/protocol.ts';
import type { RunnerOptions } from '../../src/plugins/runner/runner.ts';

export const PATIENT_MS = 50_000;

export const noHost: HostCall = async () => ({ value: null });

/** A module of one file, started and finished as the gateway does it. */
export function planOf(source: string, { name = 'probe', host = noHost } = {}): RunnerOptions {
  return {
    name,
    program: programText(bundleOf({ 'main.ts': source }, undefined, false)),
    maxMemoryMb: 64,
    logger: pino({ enabled: false }),
    async start(tenant, send) {
      const { error } = await send({ type: 'create', name, tenant, env: {}, config: {} }, host, PATIENT_MS);
      if (error) throw new Error(error.message);
    },
    async finish(_tenant, send) {
      await send({ type: 'finish' }, host, PATIENT_MS).catch(() => {});
    },
  };
}

/** The ids of the sandbox processes that `parent` has started, and that still run. */
export function sandboxPids(parent = process.pid) {
  return processes()
    .filter(({ ppid, command }) => ppid === parent && command.includes('--permission'))
    .map(({ pid }) => pid);
}

export function processes() {
  const table = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,command='], { encoding: 'utf8' });
  return [...table.matchAll(/^ *(\d+) +(\d+) +(\S+) +(.*)$/gm)]
    .filter(([, , , state]) => !state?.startsWith('Z'))
    .map(([, pid, ppid, , command = '']) => ({ pid: Number(pid), ppid: Number(ppid), command }));
}

/** An action's name is its code. */
export const EVALUATOR = `
  export const handle = (code, payload, context) =>
    new Function('context', 'payload', 'return (async () => {' + code + '})()')(context, payload);
`;
