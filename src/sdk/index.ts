export { z } from 'zod';
export { HOOK_NAMES, type HookName } from '../api/hooks.ts';
export { isJsonObject, isRawNumber, type JsonObject } from '../util/json.ts';
export { HookError, type InvokeResult } from './invoke-hook.ts';
export type { ActionCall, Middleware, MiddlewareFactory } from '../pipeline/middleware.ts';
export type { ActionResult, ModuleContext, ModuleEvent, ModuleInstance } from '../pipeline/module.ts';
export type { HookPayloads, ModificationOf, PayloadOf } from '../pipeline/payloads.ts';
export { PluginError } from '../pipeline/plugin-error.ts';
export type {
  GlobalContext,
  HookHandler,
  HookHandlers,
  HookResult,
  PluginContext,
  PluginInstance,
  Violation,
} from '../pipeline/plugin.ts';
export { defineMiddleware, defineModule } from './define-module.ts';
export { definePlugin, on, onCustom, type PluginDefinition, type PluginHost } from './define-plugin.ts';
export { servePlugin, type PluginServer } from './serve-plugin.ts';
export type { ServeOptions, ServerTlsOptions } from './server/options.ts';
export { testPlugin, type PluginUnderTest, type TestOptions } from './test-plugin.ts';
