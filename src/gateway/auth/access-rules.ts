import type { AccessRule, Subjects } from '../../api/fields/access.ts';
import type { Auth } from '../../api/fields/auth.ts';
import type { CallKind } from '../../api/hooks.ts';
import { globMatcher } from '../../util/glob.ts';
import type { Target } from '../target.ts';
import type { Caller } from './caller.ts';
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

/** Judges the callers of one target in one tenant. */
export type AccessCheck = (caller: Caller) => Decision;

interface CompiledRule {
  index: number;
  allows: boolean;
  scopes: string[];
  coversTarget(target: Target, tenant: string | undefined): boolean;
  /** Every field about the caller but the scopes. */
  coversCaller: Test<Caller>;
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

function compileRule(rule: AccessRule, index: number): CompiledRule {
  const allows = rule.effect === 'allow';
  const isPerson = personTest(rule);
  const isTenant = fieldTest(rule.tenants);
  const isTarget = targetTest(rule);
  // Else a Tenant's owner could call a key "root", and have what the platform meant for its own root.
  const barsTenantKeys =
    allows && rule.tenants === undefined && (rule.users ?? rule.groups ?? rule.scopes) !== undefined;
  return {
    index,
    allows,
    scopes: rule.scopes ?? [],
    coversTarget: (target, tenant) => isTenant(tenant) && isTarget(target),
    coversCaller: (caller) => !(barsTenantKeys && caller.source === 'tenantKey') && isPerson(caller),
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

  /** Undefined if it has no rules, and so allows everything. */
  forTarget(target: Target, tenant: string | undefined): AccessCheck | undefined {
    const rules = this.#rules?.filter((rule) => rule.coversTarget(target, tenant));
    return rules && ((caller) => this.#decide(rules, caller));
  }

  #decide(rules: readonly CompiledRule[], caller: Caller): Decision {
    let neededScopes: string[] | undefined;
    for (const rule of rules) {
      if (!rule.coversCaller(caller)) continue;
      if (this.#hasScopes(caller, rule.scopes)) {
        return rule.allows ? ALLOWED : { allowed: false, rule: rule.index, neededScopes };
      }
      if (rule.allows) neededScopes ??= rule.scopes;
    }
    return { allowed: false, neededScopes };
  }

  isAdmin(caller: Caller): boolean {
    if (this.#admins === undefined || caller.tenant !== undefined) return false;
    return this.#admins.isPerson(caller) && this.#hasScopes(caller, this.#admins.scopes);
  }

  isAmong(caller: Caller, subjects: Subjects): boolean {
    return personTest(subjects)(caller) && this.#hasScopes(caller, subjects.scopes ?? []);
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

  and(...others: Auth[]): AccessRules {
    return new AccessRules(...this.#blocks, ...others);
  }

  forTarget(target: Target, tenant: string | undefined): AccessCheck {
    const checks = this.#policies.flatMap((policy) => policy.forTarget(target, tenant) ?? []);
    return (caller) => {
      for (const check of checks) {
        const decision = check(caller);
        if (!decision.allowed) return decision;
      }
      return ALLOWED;
    };
  }

  decide(caller: Caller, target: Target): Decision {
    return this.forTarget(target, caller.tenant)(caller);
  }

  /** Whether `admins` names the caller. */
  isAdmin(caller: Caller): boolean {
    return this.#policies.every((policy) => policy.isAdmin(caller));
  }

  /** Whether the caller matches each field that is set. */
  isAmong(caller: Caller, subjects: Subjects): boolean {
    return this.#policies.every((policy) => policy.isAmong(caller, subjects));
  }

  /** Whether the caller may use /admin. Until `admins` is set, the Gateway's own keys may. */
  mayAdminister(caller: Caller): boolean {
    return this.#policies.every((policy) => policy.mayAdminister(caller));
  }
}
