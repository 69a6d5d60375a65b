import { AsyncLocalStorage } from 'node:async_hooks';
import type { Logger } from 'pino';
import type { EventHandler, ServiceEvent } from '../../services/contract.ts';
import type { AuditTrail } from './audit.ts';
import { Glob } from './glob.ts';
import type { Recipient, RequestScope } from './session.ts';
import type { Policy } from './policy.ts';

interface Listener extends Recipient {
  name: string;
  policy: Policy;
  offers: { events: string[] };
}

interface DeliveryOptions {
  shared: { audit: AuditTrail; logger: Logger };
  maxCallDepth: number;
  isOffered(plugin: string, tenant: string | undefined): boolean;
}

/** The call that emits. The bus carries only the event, and a listener has to go on with that call's user and depth. */
export const emitter = new AsyncLocalStorage<RequestScope>();

/** Hands each event to its tenant's instance of every module that listens. It answers with a list of their results. */
export function deliverer(modules: readonly Listener[], options: DeliveryOptions): EventHandler {
  const subscriptions = modules.flatMap((module) =>
    module.offers.events.map((pattern) => ({ module, pattern, glob: new Glob(pattern) })),
  );

  async function deliver(
    module: Listener,
    pattern: string,
    { tenant, ...event }: ServiceEvent,
  ): Promise<unknown[]> {
    const { user, trace, rehearsal, depth = 0 } = emitter.getStore() ?? {};
    if (depth >= options.maxCallDepth) {
      options.shared.logger.warn(
        { plugin: module.name, tenant },
        'an event is nested too deeply, and is dropped',
      );
      return [];
    }
    const use = { resource: `events:${event.name}`, verb: 'subscribe' };
    const decision = module.policy.decide(use);
    options.shared.audit.record({ plugin: module.name, tenant, caller: event.source, user }, use, decision);
    if (!decision.allowed) return [];

    const scope = { tenant, caller: event.source, user, trace, rehearsal, depth: depth + 1 };
    // One listener's failure is neither the emitter's nor another listener's.
    const reply = await module.send(scope, { type: 'event', pattern, event }).catch(() => undefined);
    return reply === undefined || reply.error !== undefined ? [] : [reply.value ?? null];
  }

  return async (event) => {
    const listening = subscriptions.filter(
      ({ module, glob }) => glob.matches(event.name) && options.isOffered(module.name, event.tenant),
    );
    return (
      await Promise.all(listening.map(({ module, pattern }) => deliver(module, pattern, event)))
    ).flat();
  };
}
