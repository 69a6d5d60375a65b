import {
  describeHeld,
  worst,
  type PluginHealth,
  type ReplicaStatus,
  type UpstreamHealth,
} from '../../api/replica-status.ts';

export interface Replica {
  name: string;
  /** It takes calls, or is about to. */
  serving: boolean;
  /** The hash of its pod's template. */
  template?: string | undefined;
  /** What it has said of late. A serving replica that has said nothing could be running anything. */
  status: ReplicaStatus | undefined;
}

/** What the replicas of one Gateway are running, at one moment. */
export class Fleet {
  /** With those that do not serve: one that cannot load a config never does, and its failures count. */
  readonly replicas: readonly Replica[];
  readonly serving: readonly Replica[];
  readonly configError: string | undefined;
  readonly #versions: ReadonlySet<string>[];
  readonly #pluginsByVersion: Map<string, PluginHealth[]>;

  constructor(replicas: readonly Replica[]) {
    this.serving = replicas.filter(({ serving }) => serving);
    this.replicas = replicas;
    this.configError = replicas.find(({ status }) => status?.configError)?.status?.configError;
    this.#versions = this.serving.map(({ status }) => new Set(status?.versions));
    const plugins = this.serving.flatMap(({ status }) => status?.plugins ?? []);
    this.#pluginsByVersion = Map.groupBy(plugins, ({ version }) => version);
  }

  /** At least one replica serves, and every one that does enforces this version. */
  enforces(version: string): boolean {
    return this.serving.length > 0 && this.#versions.every((versions) => versions.has(version));
  }

  runsOnly(revisions: ReadonlySet<string>): boolean {
    return this.serving.every(({ status }) => revisions.has(status?.revision ?? ''));
  }

  /** Every serving replica reaches the workload, or one has already put it in its chain. */
  canReach(version: string): boolean {
    const reports = this.#pluginsByVersion.get(version) ?? [];
    if (reports.some(({ standby }) => !standby)) return true;
    const answered = reports.filter(({ state }) => state === 'ok');
    return this.serving.length > 0 && answered.length === this.serving.length;
  }

  mayCall(pluginName: string): boolean {
    return this.serving.some(
      ({ status }) => status?.plugins.some(({ name, standby }) => name === pluginName && !standby) ?? true,
    );
  }

  pluginHealth(version: string): PluginHealth | undefined {
    return worst(this.#pluginsByVersion.get(version) ?? []);
  }

  get upstreams(): UpstreamHealth[] {
    const reports = this.serving.flatMap(({ status }) => status?.upstreams ?? []);
    return [...Map.groupBy(reports, ({ name }) => name).values()].flatMap((all) => worst(all) ?? []);
  }

  /** For each upstream, the tools that any replica holds back. */
  get pinWarnings(): string[] {
    const reports = this.serving.flatMap(({ status }) => status?.upstreams ?? []);
    return [...Map.groupBy(reports, ({ name }) => name)].flatMap(([name, all]) => {
      const tools = [...new Set(all.flatMap(({ unpinned = [] }) => unpinned))].toSorted();
      if (tools.length === 0) return [];
      const named = tools.slice(0, 10).join(', ') + (tools.length > 10 ? ' and more' : '');
      return `Upstream ${name} has new or changed tools, which are held back: ${named}. Review them, then update pinnedTools with hookgate pin.`;
    });
  }

  /** For each upstream, the tools that any replica holds back on `tool_definition`. */
  get definitionWarnings(): string[] {
    const reports = this.serving.flatMap(({ status }) => status?.upstreams ?? []);
    return [...Map.groupBy(reports, ({ name }) => name)].flatMap(([name, all]) => {
      const tools = [...new Set(all.flatMap(({ held = [] }) => held.map(describeHeld)))].toSorted();
      if (tools.length === 0) return [];
      const named = tools.slice(0, 3).join('; ') + (tools.length > 3 ? ' and more' : '');
      return `Upstream ${name} has tools that are held back on tool_definition: ${named}. Review their definitions, or the Plugin if it failed.`;
    });
  }

  /** Of the replicas that enforce this version of the Gateway, since the warnings point into its spec. */
  warningsOn(version: string): string[] {
    const current = this.serving.filter((_replica, index) => this.#versions[index]?.has(version));
    return [...new Set(current.flatMap(({ status }) => status?.warnings ?? []))];
  }

  /** For each replica that cannot read the API server. */
  get mountedCopyWarnings(): string[] {
    return this.serving
      .filter(({ status }) => status?.followsMountedCopy)
      .map(
        ({ name }) =>
          `Replica ${name} cannot read its config from the API server. It follows the mounted copy, so changes reach it a minute or two late. Its log has the cause.`,
      );
  }

  get missingRequiredPlugins(): string[] {
    return [...new Set(this.serving.flatMap(({ status }) => status?.missingRequiredPlugins ?? []))];
  }
}
