import type { JsonObject } from '../../../util/json.ts';
import type { ModuleContext, ModuleFactory, ModuleInstance, ModuleLog } from '../../../pipeline/module.ts';
import type { Fault, Guest, GuestRequest, HostCall } from '../../runner/protocol.ts';
import type { guestContexts, guestLog, Settings } from './context.ts';

type RequestOf<Type> = Extract<GuestRequest, { type: Type }>;
type Handler = (input: unknown, context: ModuleContext) => unknown;

// The text of this function becomes part of a module's program, so it may use no name from outside itself.

/** Makes a module's exports answer the host's requests. It runs as the module does, so it guards nothing. */
export function guestDispatcher(
  evaluate: (log: ModuleLog) => Record<string, unknown>,
  contextOf: ReturnType<typeof guestContexts>,
  logOf: typeof guestLog,
): Guest {
  const openHosts: HostCall[] = [];
  const logger = logOf(() => openHosts.at(-1));
  let settings: Settings = { tenant: undefined, env: {}, config: {} };
  let instance: ModuleInstance = {};
  let starting: Promise<void> | undefined;
  let hasStarted = false;

  async function create(
    { name, tenant, env, config: written }: RequestOf<'create'>,
    host: HostCall,
  ): Promise<void> {
    const exported = evaluate(logger);
    const definition = (exported.default ?? exported) as ModuleInstance & Partial<ModuleFactory>;
    const config = definition.config?.parse(written) ?? written;
    settings = { tenant, env, config };
    instance = (await definition.create?.(config, { name, tenant, env, logger })) ?? definition;
    await instance.onLoad?.(contextOf(settings, {}, host));
  }

  function describe(): unknown {
    return {
      hooks: Object.keys(instance.handlers ?? {}),
      handlesActions: typeof instance.handle === 'function',
      services: Object.keys(instance.services ?? {}),
      events: Object.keys(instance.events ?? {}),
    };
  }

  /** If it fails, so do the calls that waited for it, and the next one tries again. */
  function start(context: ModuleContext): Promise<void> {
    const attempt = async (): Promise<void> => {
      await instance.onStart?.(context);
      hasStarted = true;
    };
    return (starting ??= attempt().finally(() => (starting = undefined)));
  }

  async function finish(context: ModuleContext): Promise<void> {
    try {
      if (hasStarted) await instance.onStop?.(context);
    } finally {
      await instance.onUnload?.(context);
      await instance.shutdown?.();
    }
  }

  function own(holder: unknown, key: string): unknown {
    if (typeof holder === 'object' && holder !== null && Object.hasOwn(holder, key)) {
      return (holder as JsonObject)[key];
    }
    throw Object.assign(new Error(`The module has no "${key}".`), { name: 'HostError', code: 'not_found' });
  }

  function invoke(holder: unknown, key: string, input: unknown, context: ModuleContext): unknown {
    return (own(holder, key) as Handler).call(holder, input, context);
  }

  async function runHook(request: RequestOf<'hook'>, context: ModuleContext): Promise<unknown> {
    const whole: ModuleContext & JsonObject = Object.assign(context, request.context);
    const result = await invoke(instance.handlers, request.hook, request.payload, whole);
    return { result, state: whole.state, metadata: whole.metadata, global: whole.global };
  }

  function serve(
    request: RequestOf<'hook' | 'action' | 'service' | 'event'>,
    context: ModuleContext,
  ): unknown {
    switch (request.type) {
      case 'hook':
        return runHook(request, context);
      case 'action':
        return instance.handle?.(request.action, request.payload, context);
      case 'service':
        return invoke(own(instance.services, request.service), request.method, request.input, context);
      case 'event':
        return invoke(instance.events, request.pattern, request.event, context);
    }
  }

  function answer(request: GuestRequest, host: HostCall): unknown {
    const context = contextOf(settings, request, host);
    switch (request.type) {
      case 'create':
        return create(request, host);
      case 'describe':
        return describe();
      case 'finish':
        return finish(context);
      case 'health':
        return (
          !hasStarted || Promise.resolve(instance.health?.(context)).then((isHealthy) => isHealthy !== false)
        );
      default:
        return hasStarted ? serve(request, context) : start(context).then(() => serve(request, context));
    }
  }

  function faultOf(thrown: unknown): Fault {
    if (!(thrown instanceof Error)) return { code: 'handler_error', message: 'What it threw is no Error.' };
    const { name, message, code } = thrown as Error & Partial<Fault>;
    if (name === 'HostError' && code !== undefined) return { code, message };
    return { code: 'handler_error', message: `${name}: ${message}` };
  }

  return async (request, host) => {
    openHosts.push(host);
    try {
      return { value: await answer(request, host) };
    } catch (thrown) {
      return { error: faultOf(thrown) };
    } finally {
      openHosts.splice(openHosts.lastIndexOf(host), 1);
    }
  };
}
