import type { EventHandler, ServiceEvent } from '../../services/contract.ts';
import type { AuditTrail } from './audit.ts';
import { Glob } from './glob.ts';
import type { Module } from './module.ts';

interface Audience {
  commons: { audit: AuditTrail };
  isOffered(plugin: string, tenant: string | undefined): boolean;
}

/** Hands each event to its tenant's instance of every module that listens. It answers with a list of their results. */
export function deliverer(modules: readonly Module[], audience: Audience): EventHandler {
  const subscriptions = modules.flatMap((module) =>
    module.offers.events.map((pattern) => ({ module, pattern, glob: new Glob(pattern) })),
  );

  async function deliver(
    module: Module,
    pattern: string,
    { tenant, ...event }: ServiceEvent,
  ): Promise<unknown[]> {
    const use = { resource: `events:${event.name}`, verb: 'subscribe' };
    const decision = module.policy.decide(use);
    audience.commons.audit.record(
      { plugin: module.name, tenant, caller: event.source, user: undefined },
      use,
      decision,
    );
    if (!decision.allowed) return [];

    const stamp = { tenant, caller: event.source, depth: 1 };
    // One listener's failure is neither the emitter's nor another listener's.
    const reply = await module.send(stamp, { type: 'event', pattern, event }).catch(() => undefined);
    return reply === undefined || reply.error !== undefined ? [] : [reply.value ?? null];
  }

  return async (event) => {
    const listening = subscriptions.filter(
      ({ module, glob }) => glob.matches(event.name) && audience.isOffered(module.name, event.tenant),
    );
    return (
      await Promise.all(listening.map(({ module, pattern }) => deliver(module, pattern, event)))
    ).flat();
  };
}
