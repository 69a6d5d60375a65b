import type { Logger } from 'pino';
import type { GatewayConfig } from '../../api/config.ts';
import { messageOf } from '../../util/errors.ts';
import { prefixOf, type ToolFilter, type Upstream as UpstreamSpec } from '../../api/fields/upstream.ts';
import { callClose, type Leases } from '../../util/reusable.ts';
import type { UpstreamHealth } from '../../api/replica-status.ts';
import { waitAtMost } from '../../mcp/client/waiting.ts';
import { tlsConnectOptions } from '../../net/tls.ts';
import { globMatcher } from '../../util/glob.ts';
import { candidateTools, Catalogue, type HoldOn, type Member } from './catalogue.ts';
import type { DefinitionChecks } from './definitions/checks.ts';
import { heldTools } from './definitions/report.ts';
import type { SharedState } from '../state/shared-state.ts';
import { planConnection, type ConnectionPlan } from './connection-plan.ts';
import type { SourcedTool } from './tool-source.ts';
import { Upstream } from './mcp/upstream.ts';

export interface UpstreamOptions {
  /** The connections last until these are released. One whose settings have not changed is taken over. */
  leases: Leases;
  sharedState: SharedState;
  logger: Logger;
  /** They join `/mcp`, ahead of the upstreams' tools. */
  ownTools?: readonly SourcedTool[];
}

const FIRST_ATTEMPT_MS = { url: 5000, command: 30_000 };
const MAX_REPORTED_NAMES = 50;
const LONGEST_NAME = 128;

function unpinnedStatus(names: string[] | undefined): Pick<UpstreamHealth, 'unpinned' | 'unpinnedCount'> {
  if (names === undefined) return {};
  const first = names.toSorted().slice(0, MAX_REPORTED_NAMES);
  return { unpinned: first.map((name) => name.slice(0, LONGEST_NAME)), unpinnedCount: names.length };
}

/** The upstreams of one revision. */
export class Upstreams {
  readonly #sharedState: SharedState;
  readonly #members: Map<string, Member>;
  readonly #ownTools: readonly SourcedTool[];
  readonly #catalogues = new Map<Member | undefined, Catalogue>();
  #catalogueVersion = -1;
  #checks: DefinitionChecks | undefined;
  /** The lists of tools that the checks were last given. */
  #checkedLists: readonly unknown[] | undefined;

  constructor(sharedState: SharedState, members: readonly Member[], ownTools: readonly SourcedTool[]) {
    this.#sharedState = sharedState;
    this.#members = new Map(members.map((member) => [member.upstream.name, member]));
    this.#ownTools = ownTools;
  }

  find(name: string): Upstream | undefined {
    return this.#members.get(name)?.upstream;
  }

  /** What /mcp offers, or with a name, /servers/{name}/mcp. For an unknown name it is empty. */
  catalogue(name?: string): Catalogue {
    const member = name === undefined ? undefined : this.#members.get(name);
    if (name !== undefined && !member) return new Catalogue([], [], 'own');
    if (this.#catalogueVersion !== this.#sharedState.catalogueVersion) this.#catalogues.clear();
    this.#catalogueVersion = this.#sharedState.catalogueVersion;

    const known = this.#catalogues.get(member);
    if (known !== undefined) return known;
    const holdOn = this.#updateChecks();
    const catalogue = member
      ? new Catalogue([member], [], 'own', holdOn)
      : new Catalogue([...this.#members.values()], this.#ownTools, 'prefixed', holdOn);
    this.#catalogues.set(member, catalogue);
    return catalogue;
  }

  /** Offers only the tools that pass `checks`. Call it again when their plugins have changed. */
  checkWith(checks: DefinitionChecks): void {
    this.#checks = checks;
    this.#checkedLists = undefined;
    this.#catalogues.clear();
    this.#updateChecks();
  }

  status(): UpstreamHealth[] {
    const { lists, clashes, unpinned } = this.catalogue();
    const tools = Map.groupBy(lists.tools.values(), ({ upstream }) => upstream);
    return [...this.#members.values()].map(({ upstream }) => {
      const { state, message } = upstream.discovery;
      return {
        name: upstream.name,
        state,
        message,
        tools: state === 'ok' ? (tools.get(upstream)?.length ?? 0) : 0,
        clashes: (clashes.get(upstream.name) ?? []).toSorted().slice(0, MAX_REPORTED_NAMES),
        ...unpinnedStatus(unpinned.get(upstream.name)),
        ...this.#heldStatus(upstream.name),
      };
    });
  }

  /**
   * Logs the tools that are held back, now and whenever that changes, until `owner` is disposed of. As it reads the
   * catalogue, it also has a new list checked before any caller asks for it.
   */
  watchHeldTools(logger: Logger, owner: AsyncDisposableStack): void {
    const hasPins = this.#members.values().some(({ pins }) => pins !== undefined);
    const said = new Map<string, string>();
    const say = (upstream: string, tools: readonly unknown[], message: string): void => {
      const key = `${upstream} ${message}`;
      const text = JSON.stringify(tools);
      if (tools.length > 0 && said.get(key) !== text) logger.warn({ upstream, tools }, message);
      said.set(key, text);
    };
    const report = (): void => {
      if (!hasPins && !this.#checks?.isInUse) return;
      for (const { name, unpinned = [], held = [] } of this.status()) {
        say(name, unpinned, 'tools do not match their pins, so they are held back');
        say(name, held, 'tools did not pass the check of their definitions, so they are held back');
      }
    };
    report();
    this.#sharedState.catalogue.on('change', report);
    owner.defer(() => void this.#sharedState.catalogue.off('change', report));
  }

  /** Every catalogue is built straight after this, so none has a definition that the checks have not been given. */
  #updateChecks(): HoldOn | undefined {
    const checks = this.#checks;
    if (!checks?.isInUse) return undefined;
    const members = [...this.#members.values()];
    const lists = members.map(({ upstream }) => upstream.discovery.lists.tools);
    if (!this.#checkedLists?.every((list, index) => list === lists[index])) {
      // A tenant's tool is left out, or its name could get a tool held back from other tenants.
      const shared = this.#ownTools.filter(({ isFor }) => isFor === undefined);
      checks.update(
        new Map(members.map((member) => [member.upstream.name, candidateTools(member)])),
        shared.map(({ name, serverId, definition }) => ({ name, ownName: name, serverId, definition })),
      );
      this.#checkedLists = lists;
    }
    return (tool) => checks.holdOn(tool);
  }

  #heldStatus(upstream: string): Pick<UpstreamHealth, 'held' | 'heldCount'> {
    if (!this.#checks?.isInUse) return {};
    const held = heldTools(this.catalogue(upstream).held);
    return { held: held.slice(0, MAX_REPORTED_NAMES), heldCount: held.length };
  }
}

/** Resolves after one bounded attempt to discover each new upstream. */
export async function loadUpstreams(config: GatewayConfig, options: UpstreamOptions): Promise<Upstreams> {
  const { leases, sharedState, logger, ownTools = [] } = options;
  const planned = (config.gateway.spec.upstreams ?? []).map((spec) => ({
    spec,
    plan: checkedPlan(spec, config),
  }));

  const attempts: Promise<void>[] = [];
  const connect = (plan: ConnectionPlan): Upstream => {
    const upstream = new Upstream(plan, sharedState, logger);
    attempts.push(
      waitAtMost(upstream.discovery.firstAttempt, FIRST_ATTEMPT_MS['url' in plan.target ? 'url' : 'command']),
    );
    return upstream;
  };
  const members = planned.map(({ spec, plan }) => {
    const pins = spec.pinnedTools && new Map(Object.entries(spec.pinnedTools));
    const upstream = leases.take('upstream', plan, () => connect(plan), callClose);
    return { upstream, prefix: prefixOf(spec), offersTool: toolFilter(spec.tools), pins };
  });

  const upstreams = new Upstreams(sharedState, members, ownTools);
  await Promise.all(attempts);
  for (const { name, clashes } of upstreams.status()) {
    if (clashes.length > 0)
      logger.warn({ upstream: name, clashes }, 'names are taken by another upstream; set a prefix');
  }
  return upstreams;
}

function checkedPlan(spec: UpstreamSpec, config: GatewayConfig): ConnectionPlan {
  try {
    const plan = planConnection(spec, config.gateway.secret);
    if ('url' in plan.target && plan.target.tls) tlsConnectOptions(plan.target.tls);
    return plan;
  } catch (cause) {
    throw new Error(`Upstream ${spec.name}: ${messageOf(cause)}`, { cause });
  }
}

export function toolFilter({ include = ['*'], exclude = [] }: ToolFilter = {}): (name: string) => boolean {
  const isIncluded = globMatcher(include);
  const isExcluded = globMatcher(exclude);
  return (name) => isIncluded(name) && !isExcluded(name);
}
