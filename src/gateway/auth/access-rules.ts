import type { AccessRule, Subjects } from '../../api/fields/access.ts';
import type { Auth } from '../../api/fields/auth.ts';
import type { CallKind } from '../../pipeline/guard.ts';
import type { Target } from '../telemetry/log.ts';
import type { Caller } from './caller.ts';
import { globMatcher } from '../../api/glob.ts';
import { uriMatcher } from './uri-matcher.ts';

export type Decision =
  | { allowed: true }
  | {
      allowed: false;
      /** The index of the rule that denied. Undefined if none matched. */
      rule?: number;
      /** With these, a rule would have allowed the call. */
      neededScopes?: string[];
    };

type Test<Value> = (value: Value) => boolean;

interface CompiledRule {
  allows: boolean;
  scopes: string[];
  /** Every field but the scopes. */
  applies(caller: Caller, target: Target): boolean;
}

const ALLOWED: Decision = { allowed: true };

/** A field that is not set matches anything. One that is set never matches a value that is absent. */
function fieldTest(patterns: readonly string[] | undefined): Test<string | undefined> {
  if (patterns === undefined) return () => true;
  const matches = globMatcher(patterns);
  return (value) => value !== undefined && matches(value);
}

function personTest({ users, groups }: Subjects): Test<Caller> {
  const isUser = fieldTest(users);
  const isGroup = fieldTest(groups);
  return (caller) => isUser(caller.user) && (groups === undefined || caller.groups.some(isGroup));
}

function targetTest({ effect, upstreams, tools, prompts, resources, agents }: AccessRule): Test<Target> {
  const isUpstream = fieldTest(upstreams);
  const coversAll = (tools ?? prompts ?? resources ?? agents) === undefined;
  const names: Record<CallKind, Test<string>> = {
    tool: globMatcher(tools ?? []),
    prompt: globMatcher(prompts ?? []),
    resource: resources === undefined ? () => false : uriMatcher(resources, effect),
    agent: globMatcher(agents ?? []),
  };
  return ({ kind, name, serverId }) => isUpstream(serverId) && (coversAll || names[kind](name));
}

function compileRule(rule: AccessRule): CompiledRule {
  const allows = rule.effect === 'allow';
  const isPerson = personTest(rule);
  const isTenant = fieldTest(rule.tenants);
  const isTarget = targetTest(rule);
  // Else a Tenant's owner could call a key "root", and have what the platform meant for its own root.
  const barsTenantKeys =
    allows && rule.tenants === undefined && (rule.users ?? rule.groups ?? rule.scopes) !== undefined;
  return {
    allows,
    scopes: rule.scopes ?? [],
    applies: (caller, target) =>
      !(barsTenantKeys && caller.source === 'tenantKey') &&
      isTenant(caller.tenant) &&
      isPerson(caller) &&
      isTarget(target),
  };
}

/** The rules of one `auth` block. */
class Policy {
  readonly #rules: CompiledRule[] | undefined;
  readonly #implied: ReadonlyMap<string, readonly string[]>;
  readonly #admins: { isPerson: Test<Caller>; scopes: string[] } | undefined;

  constructor({ rules, impliedScopes = [], admins }: Auth) {
    this.#rules = rules?.map(compileRule);
    this.#implied = new Map(impliedScopes.map(({ name, implies }) => [name, implies]));
    this.#admins = admins && { isPerson: personTest(admins), scopes: admins.scopes ?? [] };
  }

  decide(caller: Caller, target: Target): Decision {
    if (this.#rules === undefined) return ALLOWED;
    let neededScopes: string[] | undefined;
    for (const [index, rule] of this.#rules.entries()) {
      if (!rule.applies(caller, target)) continue;
      if (this.#hasScopes(caller, rule.scopes)) {
        return rule.allows ? ALLOWED : { allowed: false, rule: index, neededScopes };
      }
      if (rule.allows) neededScopes ??= rule.scopes;
    }
    return { allowed: false, neededScopes };
  }

  isAdmin(caller: Caller): boolean {
    if (this.#admins === undefined || caller.tenant !== undefined) return false;
    return this.#admins.isPerson(caller) && this.#hasScopes(caller, this.#admins.scopes);
  }

  mayAdminister(caller: Caller): boolean {
    return this.#admins === undefined ? caller.source === 'gatewayKey' : this.isAdmin(caller);
  }

  #hasScopes(caller: Caller, wanted: readonly string[]): boolean {
    if (wanted.length === 0) return true;
    const held = new Set(caller.scopes);
    // A set's iterator also visits what is added on the way, so this follows chains, and ends on cycles.
    for (const scope of held) for (const implied of this.#implied.get(scope) ?? []) held.add(implied);
    return wanted.every((scope) => held.has(scope));
  }
}

/** What callers may use. Given several `auth` blocks, it allows only what all of them do. */
export class AccessRules {
  readonly #blocks: [Auth, ...Auth[]];
  readonly #policies: Policy[];

  constructor(...blocks: [Auth, ...Auth[]]) {
    this.#blocks = blocks;
    this.#policies = blocks.map((auth) => new Policy(auth));
  }

  and(other: Auth): AccessRules {
    return new AccessRules(...this.#blocks, other);
  }

  decide(caller: Caller, target: Target): Decision {
    for (const policy of this.#policies) {
      const decision = policy.decide(caller, target);
      if (!decision.allowed) return decision;
    }
    return ALLOWED;
  }

  /** Whether `admins` names the caller. */
  isAdmin(caller: Caller): boolean {
    return this.#policies.every((policy) => policy.isAdmin(caller));
  }

  /** Whether the caller may use /admin. Until `admins` is set, the Gateway's own keys may. */
  mayAdminister(caller: Caller): boolean {
    return this.#policies.every((policy) => policy.mayAdminister(caller));
  }
}
