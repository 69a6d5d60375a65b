import satisfies from 'semver/functions/satisfies.js';
import validVersion from 'semver/functions/valid.js';
import validRange from 'semver/ranges/valid.js';
import type { ModuleSettings } from '../api/fields/module-settings.ts';
import {
  DEFAULT_PATHS,
  MODULE_API_VERSION,
  type CallRate,
  type ModuleManifest,
  type ModuleSpec,
} from '../api/fields/module.ts';
import type { PermissionRule } from '../api/fields/permissions.ts';
import { globMatcher } from '../util/glob.ts';
import { suggest, type FieldPath } from '../util/problems.ts';
import { Glob } from '../plugins/modules/glob.ts';
import type { Findings } from './findings.ts';
import type { Scope } from './scope.ts';
import { isInGatewayNamespace } from './trust.ts';

const DEFAULT_RATE = { calls: 100, periodSeconds: 60 };
const DEFAULT_RATE_CEILING = { calls: 10_000, periodSeconds: 60 };
const DEFAULT_CEILINGS = { timeoutSeconds: 30, maxMemoryMb: 128, maxDiskMb: 100, maxAttempts: 5 };
const RANGE_ADVICE = 'Write a range as npm does, such as ^1.2.0 or ">=1.0.0 <3.0.0".';

/** The Plugin that a module belongs to. */
export interface ModuleOwner {
  name: string;
  tenant: string | undefined;
}

function checkVersions(
  { version, frameworkVersion = '*', requires = [] }: ModuleSpec,
  findings: Findings,
): void {
  if (version !== undefined && validVersion(version) === null) {
    findings.error(['module', 'version'], 'Write a SemVer version, such as 1.2.0.');
  }
  if (validRange(frameworkVersion) === null) {
    findings.error(['module', 'frameworkVersion'], RANGE_ADVICE);
  } else if (!satisfies(MODULE_API_VERSION, frameworkVersion)) {
    const message = `This Hookgate has version ${MODULE_API_VERSION} of the module API. Widen the range, or use a Hookgate within it.`;
    findings.error(['module', 'frameworkVersion'], message);
  }
  for (const [index, { version: range = '*' }] of requires.entries()) {
    if (validRange(range) === null) findings.error(['module', 'requires', index, 'version'], RANGE_ADVICE);
  }
}

function checkActions({ actions, schedules = [], retry }: ModuleSpec, findings: Findings): void {
  const names = actions?.map(({ name }) => name);
  for (const [index, { action }] of schedules.entries()) {
    if (names === undefined || names.includes(action)) continue;
    const message = `"${action}" is not in actions. ${suggest(action, names)}`;
    findings.error(['module', 'schedules', index, 'action'], message);
  }
  if ((retry?.maxAttempts ?? 1) > 1 && !actions?.some(({ idempotent }) => idempotent)) {
    const message =
      'Only an idempotent action is repeated, and there is none. Mark those that are, in actions.';
    findings.warning(['module', 'retry'], message);
  }
}

function warnOfTableRules(rules: readonly PermissionRule[], findings: Findings): void {
  for (const [index, { resource, effect }] of rules.entries()) {
    if (!resource.startsWith('db.') || new Glob(resource).covers('db.*')) continue;
    const message =
      effect === 'deny'
        ? 'SQL is not parsed, so this denies its verbs on every table. Keep the table from the login with a REVOKE.'
        : 'SQL is not parsed, so this answers only check and allows. Statements need a rule on db.* or service:db.';
    findings.warning(['module', 'permissions', index], message);
  }
}

function perSecond({ calls, periodSeconds }: Required<CallRate>): number {
  return calls / periodSeconds;
}

function rateOf(
  asked: CallRate | undefined,
  settings: ModuleSettings,
  findings: Findings,
): Required<CallRate> {
  const usual = { ...DEFAULT_RATE, ...settings.rateLimit };
  const highest = perSecond(usual) > perSecond(DEFAULT_RATE_CEILING) ? usual : DEFAULT_RATE_CEILING;
  const written = settings.ceilings?.rateLimit;
  const ceiling = written === undefined ? highest : { ...DEFAULT_RATE, ...written };
  const wanted = asked === undefined ? usual : { ...DEFAULT_RATE, ...asked };
  // A long period must not buy a burst that the ceiling would not allow.
  if (perSecond(wanted) <= perSecond(ceiling) && wanted.calls <= ceiling.calls) return wanted;

  const message = `The Gateway's modules.ceilings cuts this to ${ceiling.calls} calls in ${ceiling.periodSeconds} s.`;
  if (asked !== undefined) findings.warning(['module', 'resources', 'rateLimit'], message);
  return ceiling;
}

function limitsOf(
  { resources = {}, retry = {}, healthCheck = {} }: ModuleSpec,
  settings: ModuleSettings,
  findings: Findings,
): Pick<ModuleManifest, 'limits' | 'rateLimit' | 'retry' | 'healthCheck'> {
  function capped(
    key: keyof typeof DEFAULT_CEILINGS,
    group: string,
    asked: number | undefined,
    usual: number,
  ): number {
    const ceiling = settings.ceilings?.[key] ?? DEFAULT_CEILINGS[key];
    const path: FieldPath = ['module', group, key];
    if (asked !== undefined && asked > ceiling) {
      findings.warning(path, `The Gateway's modules.ceilings cuts this to ${ceiling}.`);
    }
    return Math.min(asked ?? usual, ceiling);
  }

  const check = {
    intervalSeconds: healthCheck.intervalSeconds ?? 30,
    timeoutSeconds: capped('timeoutSeconds', 'healthCheck', healthCheck.timeoutSeconds, 3),
  };
  return {
    limits: {
      timeoutSeconds: capped('timeoutSeconds', 'resources', resources.timeoutSeconds, 10),
      maxMemoryMb: capped('maxMemoryMb', 'resources', resources.maxMemoryMb, 128),
      maxDiskMb: capped('maxDiskMb', 'resources', resources.maxDiskMb, 50),
    },
    rateLimit: rateOf(resources.rateLimit, settings, findings),
    retry: {
      maxAttempts: capped('maxAttempts', 'retry', retry.maxAttempts, 1),
      backoffSeconds: retry.backoffSeconds ?? 0,
    },
    healthCheck: healthCheck.enabled === false ? undefined : check,
  };
}

/** A baseline module from another namespace sees every call, but may use no service unless the Gateway grants it. */
function grantOf(owner: ModuleOwner, settings: ModuleSettings, scope: Scope): PermissionRule[] | undefined {
  const written = settings.grants?.find(({ plugins }) => globMatcher(plugins)(owner.name));
  return written?.permissions ?? (isInGatewayNamespace(scope) || owner.tenant !== undefined ? undefined : []);
}

/** What a module asks for, as far as its Gateway lets it have that. */
export function compileManifest(
  module: ModuleSpec,
  owner: ModuleOwner,
  settings: ModuleSettings = {},
  scope: Scope,
): ModuleManifest {
  const { findings } = scope;
  const { executionMode = 'sandboxed', permissions = [], filesystem = {} } = module;
  if (executionMode === 'trusted' && !settings.trusted?.includes(owner.name)) {
    const message = `The Gateway does not trust this Plugin. Ask its owner to add "${owner.name}" to modules.trusted, or run it sandboxed.`;
    findings.error(['module', 'executionMode'], message, 'NotAllowed');
  }
  checkVersions(module, findings);
  checkActions(module, findings);
  warnOfTableRules(permissions, findings);

  const grant = grantOf(owner, settings, scope);
  if (grant?.length === 0 && permissions.length > 0) {
    const message = 'The Gateway grants this Plugin nothing. Ask its owner for an entry in modules.grants.';
    findings.warning(['module', 'permissions'], message);
  }
  return {
    executionMode,
    version: module.version ?? '0.0.0',
    requires: module.requires ?? [],
    permissions,
    grant,
    allowedCallers: module.allowedCallers ?? [],
    actions: module.actions,
    schedules: module.schedules ?? [],
    env: module.env ?? [],
    ...limitsOf(module, settings, findings),
    filesystem: {
      allowedPaths: filesystem.allowedPaths ?? DEFAULT_PATHS.allowedPaths,
      deniedPaths: filesystem.deniedPaths ?? DEFAULT_PATHS.deniedPaths,
    },
  };
}
