import type { GatewayConfig } from '../../api/config.ts';
import type { AccessRule } from '../../api/fields/access.ts';
import type { PermissionRule } from '../../api/fields/permissions.ts';
import { Glob } from '../../plugins/modules/glob.ts';
import { globMatcher } from '../../util/glob.ts';
import type { FieldPath, Problem } from '../../util/problems.ts';
import type { ResourceProblem } from '../findings.ts';

type Patterns = readonly string[] | undefined;
/** Whether an earlier rule matches all that a later one does. When in doubt, it does not. */
type Covers<Rule> = (later: Rule) => boolean;

/** A `*` in a later pattern can only be matched by a `*` in an earlier one, so patterns can be read as text. */
export function listCover(earlier: Patterns): Covers<Patterns> {
  if (earlier === undefined) return () => true;
  const matches = globMatcher(earlier);
  return (later) => later?.every(matches) ?? false;
}

const namesTargets = ({ tools, prompts, resources, agents }: AccessRule): boolean =>
  (tools ?? prompts ?? resources ?? agents) !== undefined;

const passesOverTenantKeys = ({ effect, tenants, users, groups, scopes }: AccessRule): boolean =>
  effect === 'allow' && tenants === undefined && (users ?? groups ?? scopes) !== undefined;

function targetCover(earlier: AccessRule): Covers<AccessRule> {
  if (!namesTargets(earlier)) return () => true;
  const kinds = (['tools', 'prompts', 'agents'] as const).map((kind) => ({
    kind,
    covers: listCover(earlier[kind] ?? []),
  }));
  // A deny reads URIs more widely than an allow does.
  const coversUri = (later: AccessRule, uri: string): boolean =>
    earlier.resources?.includes(uri) === true && (earlier.effect === 'deny' || later.effect === 'allow');
  return (later) =>
    namesTargets(later) &&
    kinds.every(({ kind, covers }) => covers(later[kind] ?? [])) &&
    (later.resources ?? []).every((uri) => coversUri(later, uri));
}

function accessCover(earlier: AccessRule, hasTenantKeys: boolean): Covers<AccessRule> {
  const fields = (['users', 'groups', 'tenants', 'upstreams'] as const).map((field) => ({
    field,
    covers: listCover(earlier[field]),
  }));
  const coversTarget = targetCover(earlier);
  const leavesTenantKeys = hasTenantKeys && passesOverTenantKeys(earlier);
  return (later) =>
    fields.every(({ field, covers }) => covers(later[field])) &&
    (earlier.scopes ?? []).every((scope) => later.scopes?.includes(scope)) &&
    (!leavesTenantKeys || passesOverTenantKeys(later)) &&
    coversTarget(later);
}

function permissionCover({ resource, actions = ['*'] }: PermissionRule): Covers<PermissionRule> {
  const glob = new Glob(resource);
  return (later) =>
    (later.resource === resource || (!/[?[]/.test(later.resource) && glob.covers(later.resource))) &&
    (actions.includes('*') || (later.actions ?? ['*']).every((action) => actions.includes(action)));
}

function hiddenIn<Rule>(
  rules: readonly Rule[],
  coverOf: (rule: Rule) => Covers<Rule>,
  path: FieldPath,
): Problem[] {
  const covers = rules.map(coverOf);
  return rules.flatMap((rule, index) => {
    const first = covers.findIndex((isCovered, earlier) => earlier >= index || isCovered(rule));
    if (first === index) return [];
    const message = `This rule never fires: ${path.at(-1)}[${first}] matches all that it does, and the first match decides. Move it above that one, or remove it.`;
    return [{ path: [...path, index], message }];
  });
}

/** Access rules and permissions that an earlier one always beats. */
export function reviewRuleOrder({ gateway, plugins, tenants }: GatewayConfig): ResourceProblem[] {
  const { auth, modules } = gateway.spec;
  const ofGateway = [
    ...hiddenIn(auth.rules ?? [], (rule) => accessCover(rule, tenants.length > 0), ['auth', 'rules']),
    ...(modules?.grants ?? []).flatMap(({ permissions }, index) =>
      hiddenIn(permissions, permissionCover, ['modules', 'grants', index, 'permissions']),
    ),
  ];
  const ofPlugins = plugins.flatMap(({ id, runtime }) => {
    const rules = runtime.type === 'module' ? runtime.manifest.permissions : [];
    return hiddenIn(rules, permissionCover, ['module', 'permissions']).map((problem) => ({ ...problem, id }));
  });
  return [...ofGateway.map((problem) => ({ ...problem, id: gateway.id })), ...ofPlugins];
}
