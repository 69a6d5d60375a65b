import type { Logger } from 'pino';
import type { GatewayConfig } from '../api/config.ts';
import { suggest } from '../util/problems.ts';
import { Reusable } from '../util/reusable.ts';
import { EmbeddedStore } from '../gateway/state/embedded-store.ts';
import { SharedState } from '../gateway/state/shared-state.ts';
import { pinOf } from '../gateway/upstreams/pins.ts';
import { loadUpstreams, toolFilter } from '../gateway/upstreams/registry.ts';
import { compareText } from '../util/words.ts';

/** By upstream, then by each tool's own name. */
export type Pins = Record<string, Record<string, string>>;

/** Asks the upstreams for their tools. It throws unless all answer: a pin that is missing would hide a tool. */
export async function readPins(
  config: GatewayConfig,
  only: readonly string[] | undefined,
  logger: Logger,
): Promise<Pins> {
  const { gateway } = config;
  const all = gateway.spec.upstreams ?? [];
  const names = all.map(({ name }) => name);
  if (names.length === 0) throw new Error('The Gateway has no upstreams, so there is nothing to pin.');
  const unknown = only?.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new Error(`The Gateway has no upstream "${unknown}". ${suggest(unknown, names)}`);

  const wanted = all.filter(({ name }) => only?.includes(name) ?? true);
  const spec = { auth: gateway.spec.auth, upstreams: wanted };
  await using leases = new Reusable().leases();
  const sharedState = new SharedState(config.installation.key, new EmbeddedStore(undefined, logger));
  const upstreams = await loadUpstreams(
    { ...config, gateway: { ...gateway, spec } },
    { leases, sharedState, logger },
  );
  const pins = wanted.map(({ name, tools }) => {
    const discovery = upstreams.find(name)?.discovery;
    if (discovery?.state !== 'ok') {
      const why = discovery?.message ?? 'It has not answered yet.';
      throw new Error(
        `Upstream ${name} gave no list of tools. ${why} Start it, or choose others with --upstream.`,
      );
    }
    const isOffered = toolFilter(tools);
    const offered = [...discovery.lists.tools].filter(([tool]) => isOffered(tool));
    const sorted = offered.toSorted(([a], [b]) => compareText(a, b));
    return [name, Object.fromEntries(sorted.map(([tool, definition]) => [tool, pinOf(definition)]))] as const;
  });
  return Object.fromEntries(pins);
}
