import type { ModuleManifest } from '../../api/fields/module.ts';
import type { PermissionRule } from '../../api/fields/permissions.ts';
import { Glob } from './glob.ts';

export interface Use {
  resource: string;
  verb: string;
  /** `*` in the resource stands for any text, and all of those resources are used at once. */
  isWide?: boolean;
}

export interface Decision {
  allowed: boolean;
  /** What decided, such as `permissions[2]`. */
  rule: string;
}

/** A rule on `service:db` covers `db.*`, and likewise for the others. */
const SERVICE_PARTS = /^(?:(db|cache|scheduler)\.|(events):)/;
export const CORE_SERVICES: readonly string[] = ['db', 'cache', 'scheduler', 'events'];

function serviceOf(resource: string): string | undefined {
  const [, dotted, events] = SERVICE_PARTS.exec(resource) ?? [];
  const name = dotted ?? events;
  return name && `service:${name}`;
}

/** For these resources, the verb is the name of an action or a method. */
function isCallable(resource: string): boolean {
  if (resource.startsWith('plugin:')) return true;
  return resource.startsWith('service:') && !CORE_SERVICES.includes(resource.slice('service:'.length));
}

class Rules {
  readonly #rules: { glob: Glob; verbs: readonly string[]; decision: Decision }[];
  readonly #unmatched: Decision;

  constructor(rules: readonly PermissionRule[], list: string) {
    this.#rules = rules.map(({ resource, actions = ['*'], effect }, index) => ({
      glob: new Glob(resource),
      verbs: actions,
      decision: { allowed: effect !== 'deny', rule: `${list}[${index}]` },
    }));
    this.#unmatched = { allowed: false, rule: `no rule in ${list}` };
  }

  decide({ resource, verb, isWide }: Use): Decision {
    const service = serviceOf(resource);
    const anyAction = isCallable(resource) ? 'execute' : '*';
    for (const { glob, verbs, decision } of this.#rules) {
      if (!verbs.includes(verb) && !verbs.includes('*') && !verbs.includes(anyAction)) continue;
      if (service !== undefined && glob.matches(service)) return decision;
      if (!isWide && glob.matches(resource)) return decision;
      // To allow them all, a rule has to cover them all. To deny, it is enough that it names one.
      if (isWide && (decision.allowed ? glob.covers(resource) : glob.mayOverlap(resource))) return decision;
    }
    return this.#unmatched;
  }
}

/** What a module may use: what its own rules allow, as far as a stalled edit and the Gateway's grant do too. */
export class Policy {
  readonly #own: Rules;
  readonly #bounds: Rules[] = [];

  constructor({
    permissions,
    grant,
    editedPermissions,
  }: Pick<ModuleManifest, 'permissions' | 'grant' | 'editedPermissions'>) {
    this.#own = new Rules(permissions, 'permissions');
    if (editedPermissions) this.#bounds.push(new Rules(editedPermissions, "the stalled edit's permissions"));
    if (grant) this.#bounds.push(new Rules(grant, "the Gateway's grant"));
  }

  decide(use: Use): Decision {
    const own = this.#own.decide(use);
    if (!own.allowed) return own;
    return this.#bounds.map((rules) => rules.decide(use)).find(({ allowed }) => !allowed) ?? own;
  }
}

/** SQL is not parsed, so a statement counts as a use of every table. */
export function useOfTables(verb: 'read' | 'write'): Use {
  return { resource: 'db.*', verb, isWide: true };
}
