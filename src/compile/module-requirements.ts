import { z } from 'zod';
import type { PluginEntry } from '../api/config.ts';
import type { Requirement } from '../api/fields/module.ts';
import type { Resource } from '../api/resource.ts';
import { loadOrder, serves, type Dependent, type Unmet } from '../plugins/modules/dependencies.ts';
import { canonicalJson } from '../util/json.ts';

const asWritten = z.object({ module: z.object({}), tenantRef: z.object({ name: z.string() }).optional() });

/** What was found wrong with the `requires` of modules. It is known only once all Plugins have been compiled. */
export class Requirements {
  /** Keyed by name and `requires`, since a last good version with other requirements may still load. */
  readonly #verdicts = new Map<string, Unmet>();
  readonly #latest = new Map<string, Unmet>();

  verdictOn(name: string, requires: readonly Requirement[] = []): Unmet | undefined {
    return this.#verdicts.get(canonicalJson([name, requires]));
  }

  /**
   * Finds modules whose requirements are not met, and names them, so that they are compiled again. Those that
   * were edited come first: with their last good versions, the others may be fine.
   */
  review(
    chain: ReadonlyMap<string, { entry: PluginEntry }>,
    resources: ReadonlyMap<string, Resource>,
    isEdited: (name: string) => boolean,
  ): Set<string> {
    const modules = [...chain.values()].flatMap(
      ({ entry: { name, tenant, runtime, placement } }): Dependent[] =>
        runtime.type === 'module' && placement.mode !== 'disabled'
          ? [{ ...runtime.manifest, name, tenant }]
          : [],
    );
    const { unmet } = loadOrder(modules, (name, { tenant }) => {
      const written = asWritten.safeParse(resources.get(name)?.spec).data;
      if (written === undefined || !serves({ tenant: written.tenantRef?.name }, tenant)) return undefined;
      if (chain.get(name)?.entry.placement.mode === 'disabled') return 'its mode is disabled.';
      return this.#latest.get(name)?.message ?? 'it has an error of its own.';
    });

    const faulty = modules.filter(({ name }) => unmet.has(name));
    const edited = faulty.filter(({ name }) => isEdited(name));
    const blamed = edited.length > 0 ? edited : faulty;
    for (const { name, requires } of blamed) {
      const verdict = unmet.get(name);
      if (verdict === undefined) continue;
      this.#verdicts.set(canonicalJson([name, requires]), verdict);
      this.#latest.set(name, verdict);
    }
    return new Set(blamed.map(({ name }) => name));
  }
}
