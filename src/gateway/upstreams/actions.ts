import type { GatewayConfig } from '../../api/config.ts';
import { serverIdOfModule, toolNameOf } from '../../api/target-names.ts';
import type { ActionSpec } from '../../api/fields/module.ts';
import type { ActionCall } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import type { ModuleSet } from '../../plugins/modules/module-set.ts';
import { wasTurnedAway } from '../../plugins/modules/results.ts';
import type { JsonObject } from '../../util/json.ts';
import { asAbortSignal, type Signal } from '../../util/signal.ts';
import { traceHeadersIn } from '../telemetry/trace-context.ts';
import type { SourcedTool } from './tool-source.ts';

export interface ActionName {
  plugin: string;
  action: string;
}

interface Origin {
  caller: { tenant?: string; user?: string };
  trace: ActionCall['trace'];
  signal: Signal;
}

/** A call that comes from a client, and not from another module. */
export function callFromOutside(target: ActionName, payload: JsonObject, origin: Origin): ActionCall {
  const { tenant, user } = origin.caller;
  return {
    ...target,
    payload,
    tenant,
    user,
    depth: 1,
    trace: origin.trace,
    signal: asAbortSignal(origin.signal),
  };
}

/** No Plugin's name has an underscore, and no action's starts with one. */
export function actionOfTool(name: string): ActionName | undefined {
  const [, plugin, action] = /^((?:[^_]+__)?[^_]+)_([^_].*)$/.exec(name) ?? [];
  return plugin === undefined || action === undefined
    ? undefined
    : { plugin: plugin.replace('__', '/'), action };
}

export function asToolResult(result: ActionResult): JsonObject {
  const content = [{ type: 'text', text: JSON.stringify(result) }];
  return { content, structuredContent: result, isError: result.status === 'error' };
}

function toolOf(plugin: string, spec: ActionSpec, modules: () => ModuleSet): SourcedTool {
  const { name: action, description, inputSchema, idempotent } = spec;
  const name = toolNameOf({ plugin, action });
  return {
    kind: 'tool',
    name,
    definition: {
      name,
      description,
      inputSchema: { ...inputSchema, type: 'object' },
      annotations: idempotent ? { idempotentHint: true } : undefined,
    },
    serverId: serverIdOfModule(plugin),
    isFor: (tenant) => modules().isOffered(plugin, tenant),
    async call(payload, { caller, upstreamHeaders, signal }) {
      const origin = { caller, trace: traceHeadersIn(upstreamHeaders), signal };
      const result = await modules().call(callFromOutside({ plugin, action }, payload, origin));
      return { result: asToolResult(result), unsent: wasTurnedAway(result) };
    },
  };
}

/** The actions that ask to be on /mcp. */
export function actionTools({ plugins }: GatewayConfig, modules: () => ModuleSet): SourcedTool[] {
  return plugins.flatMap(({ name, runtime }) => {
    const actions = runtime.type === 'module' ? (runtime.manifest.actions ?? []) : [];
    return actions.filter(({ tool }) => tool).map((action) => toolOf(name, action, modules));
  });
}
