import type { Logger } from 'pino';
import type { ChainLinks } from '../pipeline/chain-index.ts';
import { handlerOf, type Handler, type Link } from '../pipeline/link.ts';
import type { PluginInstance } from '../pipeline/plugin.ts';
import { PluginHealth } from '../pipeline/plugin-health.ts';
import { linkOf, type PlacedPlugin } from './placed-plugin.ts';
import { linksOf, type PluginTable } from './plugin-table.ts';
import type { RunningPlugin } from './running-plugin.ts';

export interface TrialOptions {
  /** By plugin name, what answers in its place. */
  stubs: ReadonlyMap<string, PluginInstance>;
  logger: Logger;
  /** Shuts down what is started for the trial. */
  cleanup: AsyncDisposableStack;
}

/** Starts its copy on first use: a gateway may have a limiter for each of a thousand tenants. */
function lazyCopy(
  { instance }: RunningPlugin,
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

/** A copy of the chain for trial calls, which shares no call or error counts with the live one. */
export function trialLinks(table: PluginTable, { stubs, cleanup }: TrialOptions): ChainLinks {
  function trialLinkOf(member: PlacedPlugin): Link {
    const link = { ...linkOf(member), health: new PluginHealth() };
    const stub = stubs.get(member.name);
    if (stub !== undefined) return { ...link, instance: stub, joining: undefined };
    if (link.instance.forTrial) return { ...link, instance: link.instance.forTrial() };
    const { startCopy } = member.running.options;
    return startCopy === undefined
      ? link
      : { ...link, instance: lazyCopy(member.running, startCopy, cleanup) };
  }
  return linksOf(table, trialLinkOf);
}
