import { hookName, type Mode, type Placement } from '../api/fields/hooks.ts';
import { CALL_HOOKS, definitionOf } from '../api/hooks.ts';
import type { PluginHealth } from '../api/replica-status.ts';
import { overlay, withDefaults, type Link, type OpenPlacement, type Placed } from '../pipeline/link.ts';
import { failingInstance, type RunningPlugin } from './running-plugin.ts';

/** A running plugin with its placement: hooks, mode, priority and conditions. */
export interface PlacedPlugin extends Pick<Link, 'name' | 'tenant' | 'chainOnly' | 'shadow' | 'overridden'> {
  /** Only the fields that the resource sets. */
  placement: OpenPlacement;
  running: RunningPlugin;
}

const NOT_YET_KNOWN = failingInstance("The plugin's server has not yet said which hooks it is for.");

function knowsHooks({ placement, running }: PlacedPlugin): boolean {
  return running.remote === undefined || running.entry !== undefined || placement.hooks !== undefined;
}

function placed(member: PlacedPlugin): Placed {
  const { placement, running } = member;
  if (running.remote === undefined) {
    return withDefaults(placement, running.options.defaultHooks ?? Object.keys(running.instance.handlers));
  }
  const offered = running.entry?.hooks?.filter((hook) => mayBeOffered(member, hook));
  return withDefaults(
    overlay({ ...running.entry, hooks: offered }, placement),
    knowsHooks(member) ? [] : CALL_HOOKS,
  );
}

/**
 * A server cannot appoint itself to say who a caller is, and a tenant's gets no HTTP hook at all. Nor can it put
 * itself on definitions: they would go unchecked whenever the gateway started while that server was away.
 */
function mayBeOffered({ tenant }: PlacedPlugin, hook: string): boolean {
  if (hook === 'tool_definition') return false;
  return tenant === undefined ? hook !== 'http_auth_resolve_user' : definitionOf(hook).stage !== 'http';
}

export function linkOf(member: PlacedPlugin): Link {
  const { name, tenant, chainOnly, shadow, overridden, running } = member;
  return {
    name,
    tenant,
    chainOnly,
    shadow,
    overridden,
    builtin: running.options.builtin,
    isolated: running.options.isolated,
    joining: running.joining,
    instance: knowsHooks(member) ? running.instance : NOT_YET_KNOWN,
    health: running.health,
    ...placed(member),
  };
}

/** Whether any call can reach it. */
export function isActive(member: PlacedPlugin): boolean {
  const { mode, hooks } = placed(member);
  const isReachableWithoutHooks = member.chainOnly === true || member.running.options.servesActions === true;
  return mode !== 'disabled' && (hooks.length > 0 || isReachableWithoutHooks);
}

export function healthOf(member: PlacedPlugin): Omit<PluginHealth, 'version' | 'standby'> {
  const { name, running } = member;
  const inForce = placed(member);
  const hooks = inForce.hooks.flatMap((hook) => hookName.safeParse(hook).data ?? []);
  const isKnown = running.remote === undefined || running.entry !== undefined;
  const serverWarnings = running.entry === undefined ? [] : serverWarningsOf(member, inForce, running.entry);
  return {
    name,
    ...(member.shadow && { shadow: true }),
    ...stateOf(running, inForce),
    ...(isKnown && { hooks, mode: inForce.mode }),
    warnings: [...serverWarnings, ...running.health.warnings],
  };
}

function stateOf(running: RunningPlugin, { onError }: Placed): Pick<PluginHealth, 'state' | 'message'> {
  const { disabledBecause } = running.health;
  if (onError === 'disable' && disabledBecause !== undefined) {
    return { state: 'disabled', message: disabledBecause };
  }
  if (running.options.fault !== undefined) return { state: 'unreachable', message: running.options.fault };
  const { state = 'ok', message } = running.remote?.remoteState() ?? {};
  return message === undefined ? { state } : { state, message };
}

const BLOCKING: readonly Mode[] = ['sequential', 'concurrent'];
const HIDING_BLOCKS: readonly Mode[] = ['transform', 'audit'];

/** A CPEX server applies its own mode and on_error before it answers, and the gateway cannot undo that. */
function serverWarningsOf({ placement }: PlacedPlugin, inForce: Placed, server: Placement): string[] {
  const warnings: string[] = [];
  const { mode = 'sequential', onError = 'fail' } = server;
  if (mode === 'disabled') {
    warnings.push('Its server has it disabled. Switch it on there.');
  } else if (HIDING_BLOCKS.includes(mode) && BLOCKING.includes(inForce.mode)) {
    warnings.push(`Its server runs it in ${mode} mode, which hides its blocks. Use sequential there.`);
  }
  if (onError !== 'fail' && inForce.onError === 'fail') {
    warnings.push(`Its server has on_error: ${onError}, so its errors arrive as passes. Use fail there.`);
  }
  if (placement.conditions === undefined && inForce.conditions.length > 0) {
    warnings.push(
      "Its server's conditions narrow the calls that it sees. Set conditions here to replace them.",
    );
  }
  const unlisted = placement.hooks?.filter((hook) => !server.hooks?.some((listed) => listed === hook)) ?? [];
  if (server.hooks !== undefined && unlisted.length > 0) {
    warnings.push(
      `Its server does not list it for ${unlisted.join(', ')}. Add that there, or remove it here.`,
    );
  }
  const withheld = server.hooks?.filter(
    (hook) => placement.hooks === undefined && !inForce.hooks.includes(hook),
  );
  if (withheld?.length) {
    warnings.push(`It does not run on ${withheld.join(', ')}, which only its server lists. Set hooks here.`);
  } else if (inForce.hooks.length === 0) {
    warnings.push('Its server lists no hooks for it. Set hooks here.');
  }
  return warnings;
}
