import type { GatewayConfig, OverrideEntry, PluginEntry } from '../../api/config.ts';
import { labelsIn, rulesConfigOf } from '../../plugins/builtins/rules/written.ts';

/** Which labels a `rules` Plugin may meet, by the same reckoning as the gateway's `Conversation`. */
export class VisibleLabels {
  readonly #byTenant: ReadonlyMap<string | undefined, PluginEntry[]>;
  readonly #overrides: ReadonlyMap<string, readonly OverrideEntry[]>;

  constructor(rulePlugins: readonly PluginEntry[], tenants: GatewayConfig['tenants']) {
    this.#byTenant = Map.groupBy(rulePlugins, ({ tenant }) => tenant);
    this.#overrides = new Map(tenants.map(({ name, overrides }) => [name, overrides]));
  }

  /** On the calls of `tenant`. Without one it takes all tenants together, as a label may be left to their overrides. */
  to(reader: PluginEntry, tenant: string | undefined): Set<string> {
    const baseline = this.#byTenant.get(undefined) ?? [];
    const own = reader.tenant === undefined ? [] : (this.#byTenant.get(reader.tenant) ?? []);
    const givers = [...baseline, ...own].filter(
      (giver) => giver === reader || (giver.shadow === undefined && giver.name !== reader.shadow?.replaces),
    );
    const overrides =
      tenant === undefined ? [...this.#overrides.values()].flat() : (this.#overrides.get(tenant) ?? []);
    const labels = givers.flatMap((giver) => {
      const changes = overrides.filter(({ plugin }) => plugin === giver.name);
      const isOff =
        giver.placement.mode === 'disabled' && changes.every(({ placement }) => placement.mode === undefined);
      if (isOff && giver !== reader) return [];
      const configs = [rulesConfigOf(giver), ...changes.map(({ config }) => config)];
      return configs.flatMap((config) => Object.keys(config ? labelsIn(config) : {}));
    });
    return new Set(labels);
  }
}
