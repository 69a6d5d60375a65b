import { isJsonObject } from '../../util/json.ts';
import { waitUnlessAborted } from '../../util/signal.ts';
import {
  failure,
  MiddlewareRegistry,
  type ActionCall,
  type Middleware,
  type Next,
} from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import type { Actor } from './audit.ts';
import type { SharedModuleState } from './shared-state.ts';
import type { Module } from './module.ts';
import type { Policy, Use } from './policy.ts';
import { enveloped, HTTP_STATUS_OF_CODE, resultOfFault, turnAway } from './results.ts';
import { RunnerFailure } from '../runner/runner.ts';
import { deniedMessage } from './session.ts';

/** Told of each call as it starts. `action` is empty unless the manifest lists it, so that it can be a label. */
export type ActionObserver = (
  call: ActionCall,
  action: string,
) => { trace?: ActionCall['trace']; end: (outcome: string) => void };

export interface StepContext {
  shared: SharedModuleState;
  maxCallDepth: number;
  observer: ActionObserver | undefined;
  /** The module that a call is for. It throws if a custom step has sent the call where it may not go. */
  targetOf(call: ActionCall): Module;
  policyOf(plugin: string): Policy | undefined;
}

const MAX_BACKOFF_SECONDS = 60;

function useOf({ plugin, service, action }: ActionCall): Use {
  return { resource: service === undefined ? `plugin:${plugin}` : `service:${service}`, verb: action };
}

function actorOf({ tenant, user }: ActionCall, plugin: string): Actor {
  return { plugin, tenant, caller: plugin, user };
}

function listedAction(module: Module, call: ActionCall): { name: string; idempotent?: boolean } | undefined {
  return call.service === undefined
    ? module.manifest.actions?.find(({ name }) => name === call.action)
    : undefined;
}

function callerCheck(context: StepContext): Middleware {
  return (call, next) => {
    const { caller, plugin } = call;
    if (caller === undefined) return next(call);
    if (call.depth > context.maxCallDepth) {
      return failure(
        'call_too_deep',
        `A call may pass through ${context.maxCallDepth} modules. Look for a loop.`,
      );
    }
    const { allowedCallers } = context.targetOf(call).manifest;
    if (allowedCallers.includes(caller) || allowedCallers.includes('*')) return next(call);

    const decision = { allowed: false, rule: `allowedCallers of ${plugin}` };
    context.shared.audit.record(actorOf(call, caller), useOf(call), decision);
    return failure('ipc_denied', `The module ${plugin} does not list ${caller} in allowedCallers.`);
  };
}

function tracing(context: StepContext): Middleware {
  const { observer } = context;
  if (observer === undefined) return (call, next) => next(call);
  return async (call, next) => {
    const { trace, end } = observer(call, listedAction(context.targetOf(call), call)?.name ?? '');
    let outcome = 'error';
    try {
      const result = await next(trace === undefined ? call : { ...call, trace });
      if (result.status !== 'error') outcome = 'ok';
      else outcome = HTTP_STATUS_OF_CODE.has(result.code) ? result.code : 'declined';
      return result;
    } finally {
      end(outcome);
    }
  };
}

function rateLimit(context: StepContext): Middleware {
  return (call, next) => {
    const { rateLimit: rate } = context.targetOf(call).manifest;
    const goOn = (waitMs: number | undefined): ReturnType<Middleware> => {
      if (waitMs === undefined) return next(call);
      const retry_after = Math.max(1, Math.ceil(waitMs / 1000));
      const limit = `${rate.calls} calls in ${rate.periodSeconds} s`;
      const message = `The module ${call.plugin} takes ${limit}. Try again in ${retry_after} s.`;
      return turnAway('rate_limit_exceeded', message, { retry_after });
    };
    // No Plugin's name has a colon.
    const budget = call.rehearsal ? `${call.plugin}:rehearsal` : call.plugin;
    const waitMs = context.shared.rateLimits.take(call.tenant, budget, rate);
    return waitMs instanceof Promise ? waitMs.then(goOn) : goOn(waitMs);
  };
}

/** The rights of the module that calls. A call from outside has passed the Gateway's access rules instead. */
function permissions(context: StepContext): Middleware {
  return (call, next) => {
    const { caller } = call;
    if (caller === undefined) return next(call);
    const use = useOf(call);
    const decision = context.policyOf(caller)?.decide(use) ?? { allowed: false, rule: 'not loaded' };
    context.shared.audit.record(actorOf(call, caller), use, decision);
    return decision.allowed ? next(call) : failure('permission_denied', deniedMessage(caller, use));
  };
}

function resultOfFailure(error: unknown, attempts: number): ActionResult {
  if (!(error instanceof RunnerFailure))
    return failure('all_retries_failed', 'A middleware failed.', { attempts });
  if (attempts === 1 && error.code === 'timeout') return failure('timeout', error.message);
  if (attempts === 1 && error.code === 'unavailable') return failure('not_ready', error.message);
  return failure('all_retries_failed', error.message, { attempts });
}

/** Nobody knows how far a lost attempt got, so only an action that says it is idempotent is repeated. */
function retry(context: StepContext): Middleware {
  return async (call, next) => {
    for (let attempts = 1; ; attempts += 1) {
      try {
        const result: unknown = await next(call);
        if (isJsonObject(result)) return result as ActionResult;
        throw new TypeError('A middleware returned no result.');
      } catch (error) {
        const module = context.targetOf(call);
        const isLost = error instanceof RunnerFailure;
        const cause = isLost
          ? error.code
          : `a middleware threw ${error instanceof Error ? error.name : 'a value'}`;
        context.shared.logger.warn(
          { plugin: call.plugin, tenant: call.tenant, cause },
          'an action gave no result',
        );

        const { maxAttempts, backoffSeconds } = module.manifest.retry;
        const mayRepeat =
          isLost && error.code !== 'reply_too_large' && listedAction(module, call)?.idempotent;
        if (!mayRepeat || attempts >= maxAttempts) return resultOfFailure(error, attempts);
        const delayMs = Math.min(backoffSeconds * 2 ** (attempts - 1), MAX_BACKOFF_SECONDS) * 1000;
        const hasWaited = await waitUnlessAborted(delayMs, call.signal);
        if (!hasWaited) return resultOfFailure(error, attempts);
      }
    }
  };
}

export function builtInSteps(context: StepContext): MiddlewareRegistry {
  return new MiddlewareRegistry()
    .register('caller-check', () => callerCheck(context))
    .register('tracing', () => tracing(context))
    .register('rate-limit', () => rateLimit(context))
    .register('permissions', () => permissions(context))
    .register('retry', () => retry(context));
}

/** The end of the chain. */
export function dispatch(context: StepContext): Next {
  return async (call) => {
    const module = context.targetOf(call);
    const { service, action, payload } = call;
    if (service !== undefined) {
      const reply = await module.send(call, {
        type: 'service',
        service,
        method: action,
        input: payload.input,
      });
      return reply.error === undefined ? { status: 'ok', result: reply.value } : resultOfFault(reply.error);
    }

    const { actions, editedActions } = module.manifest;
    if (
      !module.offers.handlesActions ||
      editedActions?.includes(action) === false ||
      (actions !== undefined && listedAction(module, call) === undefined)
    ) {
      return turnAway('unknown_action', `The module ${call.plugin} has no action "${action}".`);
    }
    const reply = await module.send(call, { type: 'action', action, payload });
    return reply.error === undefined ? enveloped(reply.value) : resultOfFault(reply.error);
  };
}
