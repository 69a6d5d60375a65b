import { z } from 'zod';
import type { ModuleManifest } from '../../api/fields/module.ts';
import { suggest } from '../../util/problems.ts';
import { CORE_SERVICES } from './policy.ts';

const names = z.array(z.string().max(253)).max(128);
const description = z.object({ hooks: names, handlesActions: z.boolean(), services: names, events: names });

/** What a module's code says that it has. */
export type Offers = z.infer<typeof description>;

/** A handler that is not run, or a hook with no handler, would be a guardrail that is silently absent. */
function mismatchOf(
  offers: Offers,
  listed: readonly string[] | undefined,
  manifest: ModuleManifest,
): string | undefined {
  const { hooks, handlesActions, services, events } = offers;
  const unhandled = listed?.find((hook) => !hooks.includes(hook));
  if (unhandled !== undefined)
    return `It has no handler for the hook ${unhandled}. ${suggest(unhandled, hooks)}`;
  if (listed === undefined && hooks.length > 0) {
    return `It has handlers for ${hooks.join(', ')}, and the Plugin lists no hooks. List those to run in spec.hooks.`;
  }
  const { actions = [], schedules } = manifest;
  if (!handlesActions && actions.length + schedules.length > 0) {
    return 'The Plugin lists actions or schedules, and the module has no handle(action, payload). Add that.';
  }
  const taken = services.find((service) => CORE_SERVICES.includes(service));
  if (taken !== undefined) return `It exports a service "${taken}", which is the gateway's own. Rename it.`;
  if (hooks.length + services.length + events.length === 0 && !handlesActions) {
    return 'It has no handle, handlers, services or events. Make one object with those its default export.';
  }
  return undefined;
}

/** It throws with what the Plugin's status should say, unless the code fits its Plugin. */
export function checkedOffers(
  described: unknown,
  listedHooks: readonly string[] | undefined,
  manifest: ModuleManifest,
): Offers {
  const offers = description.safeParse(described).data;
  if (offers === undefined)
    throw new Error('It has too many handlers, services or events. The limit is 128.');
  const problem = mismatchOf(offers, listedHooks, manifest);
  if (problem !== undefined) throw new Error(problem);
  return offers;
}
