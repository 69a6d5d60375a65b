import {
  stepsOf,
  type ApproverResult,
  type CallResult,
  type CaseResult,
  type Mismatch,
  type TrialCall,
} from '../../../api/policy/case.ts';
import type { Replica } from '../../call/exchange.ts';
import type { Revision } from '../../config/revision.ts';
import { EmbeddedStore } from '../../state/embedded-store.ts';
import { SharedState } from '../../state/shared-state.ts';
import { DecisionLog } from '../../telemetry/decisions/decision-log.ts';
import { Metrics } from '../../telemetry/metrics.ts';
import { runApproverStep } from './approver-step.ts';
import { runCallStep } from './call-step.ts';
import type { TrialContext } from './context.ts';
import { statedPlugins } from './stated-verdicts.ts';

/** It stops at the first step that fails, since the later ones build on it. */
async function runSteps(context: TrialContext): Promise<CaseResult> {
  const steps: (CallResult | ApproverResult)[] = [];
  let mismatches: Mismatch[] = [];
  let approvalIds: string[] = [];
  for (const step of stepsOf(context.trial)) {
    const { call, approver } = step;
    if (approver !== undefined) {
      const decided = await runApproverStep(approver, approvalIds, context);
      steps.push(decided.result);
      mismatches = decided.mismatches;
    } else if (call !== undefined) {
      const called = await runCallStep({ ...step, call }, context);
      steps.push(called.result);
      mismatches = called.mismatches;
      if (called.approvalIds.length > 0) approvalIds = called.approvalIds;
    }
    if (mismatches.length > 0) break;
  }

  const lastCall = steps.findLast((each) => 'decision' in each);
  if (lastCall === undefined) throw new Error('The schema let through a case with no call.');
  if (context.trial.steps === undefined) return { ...lastCall, mismatches };
  return { ...lastCall, steps, mismatches: mismatches.map((each) => ({ step: steps.length, ...each })) };
}

/**
 * Sends made-up calls down the call path of `live`. It leaves no trace in the replica's limits, breakers,
 * labels, approvals, metrics, spans or decisions. Give `spec` if `live` leaves out some of the Gateway, such as its upstreams.
 */
export async function tryCall(
  replica: Replica,
  live: Revision,
  trial: TrialCall,
  spec = live.config.gateway.spec,
): Promise<CaseResult> {
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(live.hold());
  const logger = replica.logger.child({}, { level: 'silent' });
  const stubs = statedPlugins(trial, live.config.plugins);
  const plugins = await live.plugins.forTrial({ stubs, logger, cleanup });
  const isolated = { ...replica, logger, metrics: new Metrics(), decisions: new DecisionLog() };
  const store = new EmbeddedStore(undefined, logger);
  cleanup.defer(() => store.close());
  const sharedState = new SharedState(live.config.installation.key, store);
  const revision = { ...live, plugins, sharedState, tracer: undefined };
  return await runSteps({ trial, replica: isolated, revision, spec });
}
