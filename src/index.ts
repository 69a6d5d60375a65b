export type { Capability, Mode, OnError } from './api/fields/hooks.ts';
export type { PipelineSettings } from './api/fields/pipeline-settings.ts';
export {
  PluginManager,
  type InvokeContext,
  type ManagedPlugin,
  type ManagerOptions,
} from './library/plugin-manager.ts';
export { runGateway, type EmbeddedGateway, type RunGatewayOptions } from './library/run-gateway.ts';
export type { CallContext } from './library/results.ts';
export { getPluginManager } from './library/shared-manager.ts';
export type { Extensions } from './pipeline/extensions.ts';
export type { PluginObserver, PluginReport, Verdict } from './pipeline/observer.ts';
export type { RefusalReply } from './pipeline/reply.ts';
export * from './sdk/index.ts';
