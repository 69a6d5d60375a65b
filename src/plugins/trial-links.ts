import type { Logger } from 'pino';
import type { ChainLinks } from '../pipeline/chain-index.ts';
import { handlerOf, type Handler, type Link } from '../pipeline/link.ts';
import type { PluginInstance } from '../pipeline/plugin.ts';
import { PluginHealth } from '../pipeline/plugin-health.ts';
import { linkOf, type Member } from './member.ts';
import { linksOf, type Roster } from './roster.ts';
import type { Running } from './running.ts';

export interface TrialSetting {
  /** By plugin name, what answers in its place. */
  standIns: ReadonlyMap<string, PluginInstance>;
  logger: Logger;
  /** Shuts down what is started for the trial. */
  cleanup: AsyncDisposableStack;
}

/** Starts its copy on first use: a gateway may have a limiter for each of a thousand tenants. */
function lazyCopy(
  { instance }: Running,
  start: () => Promise<PluginInstance>,
  cleanup: AsyncDisposableStack,
): PluginInstance {
  let copy: Promise<PluginInstance> | undefined;
  cleanup.defer(async () => (await copy)?.shutdown?.());
  const handlers = Object.keys(instance.handlers).map((hook) => {
    const handler = async (...given: Parameters<Handler>): Promise<unknown> =>
      handlerOf(await (copy ??= start()), hook)?.(...given);
    return [hook, handler] as const;
  });
  return { handlers: Object.fromEntries(handlers) };
}

/** The same chain, but that nothing which counts calls or errors is shared with the live one. */
export function trialLinks(roster: Roster, { standIns, cleanup }: TrialSetting): ChainLinks {
  function apart(member: Member): Link {
    const link = { ...linkOf(member), health: new PluginHealth() };
    const standIn = standIns.get(member.name);
    if (standIn !== undefined) return { ...link, instance: standIn, joining: undefined };
    if (link.instance.forTrial) return { ...link, instance: link.instance.forTrial() };
    const { startCopy } = member.running.options;
    return startCopy === undefined
      ? link
      : { ...link, instance: lazyCopy(member.running, startCopy, cleanup) };
  }
  return linksOf(roster, apart);
}
