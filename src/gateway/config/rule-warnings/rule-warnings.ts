import type { Logger } from 'pino';
import type { GatewayEntry, PluginEntry } from '../../../api/config.ts';
import { CALL_KINDS } from '../../../api/hooks.ts';
import { serversByTenant, type Server } from '../../../compile/dead-rules/servers.ts';
import { problemsIn } from '../../../compile/dead-rules/stray-names.ts';
import { sourcesIn } from '../../../plugins/builtins/rules/selection.ts';
import { labelsIn, rulesConfigOf, rulesIn } from '../../../plugins/builtins/rules/written.ts';
import { formatFirstProblems, type Problem } from '../../../util/problems.ts';
import type { Catalogue, Entry } from '../../upstreams/catalogue.ts';
import type { Revision } from '../revision.ts';
import { ListedTools } from './listed-tools.ts';
import { missingArguments } from './missing-arguments.ts';

function ofGateway({ spec }: GatewayEntry, listed: ListedTools, servers: readonly Server[]): Problem[] {
  return (spec.auth.rules ?? []).flatMap((rule, index) =>
    (['tool', 'prompt'] as const).flatMap((kind) => {
      const list = CALL_KINDS[kind].listedIn;
      return problemsIn(['spec', 'auth', 'rules', index, list], rule[list], (name) =>
        listed.whyUnlisted(kind, name, servers),
      );
    }),
  );
}

function ofPlugin(plugin: PluginEntry, listed: ListedTools, servers: readonly Server[]): Problem[] {
  const config = rulesConfigOf(plugin) ?? {};
  const whyUnlisted = (name: string): string | undefined => listed.whyUnlisted('tool', name, servers);
  const ofRules = rulesIn(config).flatMap(({ tools, expression, selects }, index) => {
    const at = ['spec', 'config', 'rules', index];
    const lacking = expression?.reads.argumentNames.size
      ? missingArguments(
          expression,
          listed.candidates(tools, plugin.tenant).filter((tool) => selects(tool) && runsOn(plugin, tool)),
        )
      : [];
    return [
      ...problemsIn([...at, 'tools'], tools, whyUnlisted),
      ...lacking.map((message) => ({ path: [...at, 'when'], message })),
    ];
  });
  const ofLabels = Object.entries(labelsIn(config)).flatMap(([label, entries]) =>
    problemsIn(
      ['spec', 'config', 'labels', label],
      entries,
      (entry) => sourcesIn([entry]).tools.map(whyUnlisted)[0],
    ),
  );
  return [...ofRules, ...ofLabels];
}

/** Whether its mode, hooks and conditions let it see any call of the tool. */
function runsOn(
  { placement, chainOnly, name: plugin }: PluginEntry,
  { name, serverId = '', chainPre }: Entry,
): boolean {
  const { hooks, conditions = [] } = placement;
  if (placement.mode === 'disabled') return false;
  if (chainPre?.includes(plugin)) return true;
  if (chainOnly || hooks?.includes('tool_pre_invoke') === false) return false;
  const admits = (names: readonly string[] | undefined, one: string): boolean =>
    !names?.length || names.includes(one);
  return (
    conditions.length === 0 ||
    conditions.some(({ tools, serverIds }) => admits(tools, name) && admits(serverIds, serverId))
  );
}

/**
 * Where rules do not fit the tools that the upstreams list. The status is read often and a config has thousands of
 * entries, so each entry is reviewed again only when it or the tools have changed.
 */
export class RuleWarnings {
  readonly #logger: Logger;
  #catalogue: Catalogue | undefined;
  #toolsKey = '';
  #byVersion = new Map<string, string[]>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** By the version of the Gateway's or the Plugin's entry. It logs those that are new. */
  of({ config, upstreams, sharedState }: Revision): ReadonlyMap<string, string[]> {
    const { gateway, plugins } = config;
    // Each revision and each change of a list has a catalogue of its own.
    const catalogue = upstreams.catalogue();
    if (catalogue === this.#catalogue) return this.#byVersion;

    const modules = plugins.filter(({ runtime }) => runtime.type === 'module');
    const toolsKey = [
      sharedState.catalogueVersion,
      ...[gateway, ...modules].map(({ version }) => version),
    ].join();
    const listed = new ListedTools(catalogue);
    const serversOf = serversByTenant(config);
    const earlier = this.#byVersion;
    const review = (
      { id, version }: GatewayEntry | PluginEntry,
      find: () => Problem[],
    ): [string, string[]] => {
      const said = earlier.get(version);
      if (said !== undefined && toolsKey === this.#toolsKey) return [version, said];
      const warnings = formatFirstProblems(find());
      for (const warning of warnings.filter((each) => !said?.includes(each)))
        this.#logger.warn({ resource: id, warning }, 'a rule does not fit the tools that are listed');
      return [version, warnings];
    };

    this.#byVersion = new Map([
      review(gateway, () => ofGateway(gateway, listed, serversOf().list() ?? [])),
      ...plugins
        .filter((plugin) => rulesConfigOf(plugin) !== undefined)
        .map((plugin) =>
          review(plugin, () => ofPlugin(plugin, listed, serversOf(plugin.tenant).list() ?? [])),
        ),
    ]);
    this.#catalogue = catalogue;
    this.#toolsKey = toolsKey;
    return this.#byVersion;
  }
}
