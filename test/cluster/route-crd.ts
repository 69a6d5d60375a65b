import { onTestFinished } from 'vitest';
import { kubectl } from './harness/index.ts';
import { statePath } from './harness/layout.ts';

/** Lets the cluster know HTTPRoutes until the running test ends. */
export async function installRouteCrd() {
  const file = ['--filename', statePath('programs', 'httproute-crd.yaml')];
  await kubectl(['apply', '--server-side', ...file]);
  onTestFinished(async () => {
    await kubectl(['delete', ...file]);
  });
  await kubectl(['wait', '--for=condition=Established', '--timeout=60s', ...file]);
}
