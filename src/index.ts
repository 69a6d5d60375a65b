export { z } from 'zod';
export { HOOK_NAMES, type Capability, type HookName, type Mode, type OnError } from './api/fields/hooks.ts';
export type { PipelineSettings } from './api/fields/pipeline-settings.ts';
export type { JsonObject } from './api/json.ts';
export {
  PluginManager,
  type InvokeContext,
  type ManagedPlugin,
  type ManagerOptions,
} from './library/plugin-manager.ts';
export { HookError, type CallContext, type InvokeResult } from './library/results.ts';
export { getPluginManager } from './library/shared-manager.ts';
export type { Extensions } from './pipeline/extensions.ts';
export type { PluginObserver, PluginReport, Verdict } from './pipeline/observer.ts';
export type { HookPayloads, ModificationOf, PayloadOf } from './pipeline/payloads.ts';
export { PluginError } from './pipeline/plugin-error.ts';
export type {
  GlobalContext,
  HookHandler,
  HookHandlers,
  HookResult,
  PluginContext,
  PluginInstance,
  Violation,
} from './pipeline/plugin.ts';
export type { RefusalReply } from './pipeline/reply.ts';
export { definePlugin, on, onCustom, type PluginDefinition, type PluginHost } from './sdk/define-plugin.ts';
