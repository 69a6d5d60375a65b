import type { Logger } from 'pino';
import type { GatewayConfig, PluginEntry } from '../../api/config.ts';
import { builtinOf } from '../../plugins/builtins/catalog.ts';
import { callsIn, type CaseResult } from '../../api/policy/case.ts';
import { ManifestSet } from '../../compile/manifest-set.ts';
import { hasError, type Notice } from '../../manifests/objects.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import { chooseGateway } from '../choose-gateway.ts';
import { readManifestFiles } from '../manifest-files.ts';
import { readCases, type LocatedCase } from './case-files.ts';
import { startCaseRunner, type CaseRunner } from './case-runner.ts';

export interface TestOptions {
  manifestPaths: readonly string[];
  casePaths: readonly string[];
  namespace: string;
  gatewayName?: string;
  logger: Logger;
  /** Told as each case starts. The first has the number 1. */
  onCase?: (number: number, total: number) => void;
  signal?: AbortSignal;
}

export interface RanCase extends LocatedCase {
  result: CaseResult;
  durationMs: number;
}

/** With `errors`, the manifests or the cases are wrong, and nothing can be said of the policy. */
export type TestRun = { errors: Notice[] } | { errors?: undefined; cases: RanCase[]; unreached: string[] };

export function hasPassed({ result }: RanCase): boolean {
  return result.mismatches.length === 0;
}

/** A module with actions alone is an upstream, and a case has no tool definitions. */
function guardsCalls(plugin: PluginEntry): boolean {
  const hooks = plugin.placement.hooks ?? builtinOf(plugin)?.hooks;
  return hooks?.some((hook) => hook !== 'tool_definition') ?? plugin.runtime.type !== 'module';
}

function unreachedBy(cases: readonly RanCase[], { plugins }: GatewayConfig): string[] {
  const calls = cases.flatMap(({ result }) => callsIn(result));
  const reached = new Set(calls.flatMap(({ decision }) => decision.steps.map(({ plugin }) => plugin)));
  return plugins
    .filter(guardsCalls)
    .map(({ name }) => name)
    .filter((name) => !reached.has(name));
}

async function runAll(
  runner: CaseRunner,
  cases: readonly LocatedCase[],
  { onCase, signal }: TestOptions,
): Promise<TestRun> {
  const ran: RanCase[] = [];
  const errors: Notice[] = [];
  for (const [index, located] of cases.entries()) {
    signal?.throwIfAborted();
    onCase?.(index + 1, cases.length);
    const { policyCase, file, line } = located;
    const startedAt = performance.now();
    try {
      const result = await runner.run(policyCase);
      ran.push({ ...located, result, durationMs: performance.now() - startedAt });
    } catch (error) {
      if (!(error instanceof InspectionError)) throw error;
      errors.push({
        severity: 'error',
        file,
        line,
        subject: `Case "${policyCase.name}"`,
        path: [],
        message: error.message,
      });
    }
  }
  return errors.length > 0 ? { errors } : { cases: ran, unreached: unreachedBy(ran, runner.config) };
}

/** Runs policy cases against manifests, with no cluster and no upstream. */
export async function runPolicyTests(options: TestOptions): Promise<TestRun> {
  const { manifestPaths, casePaths, logger } = options;
  const files = await readManifestFiles(manifestPaths, options.namespace);
  const manifests = new ManifestSet([...files.values()]);
  if (hasError(manifests.notices)) return { errors: manifests.notices };
  const { cases, notices } = await readCases(casePaths, manifestPaths);
  if (notices.length > 0) return { errors: notices };
  if (cases.length === 0) {
    throw new Error(
      `There are no cases in ${casePaths.join(', ')}. Name a file with a list under "cases", after the manifests.`,
    );
  }

  await using cleanup = new AsyncDisposableStack();
  const gateway = chooseGateway(manifests, options.gatewayName);
  const runner = await startCaseRunner({
    manifests,
    gateway,
    cases: cases.map(({ policyCase }) => policyCase),
    logger,
    cleanup,
  });
  return Array.isArray(runner) ? { errors: runner } : await runAll(runner, cases, options);
}
