import { runInThisContext } from 'node:vm';
import type { Logger } from 'pino';
import { unpackBundle } from '../../api/bundle.ts';
import type { GatewayEntry } from '../../api/config.ts';
import { HOOK_NAMES } from '../../api/hooks.ts';
import type { Middleware, MiddlewareFactory } from '../../pipeline/middleware.ts';
import type { ModuleLog } from '../../pipeline/module.ts';
import { canonicalJson, type JsonObject } from '../../util/json.ts';
import { guestLoader, type GuestFile } from './guest/loader.ts';
import { filesText } from './program.ts';
import { TRUSTED_PLATFORM } from './trusted-runner.ts';

const BUILD_TIMEOUT_MS = 10_000;

interface CustomStep {
  name: string;
  /** All that it is built from. While that stays the same, the step is kept with its state. */
  key: string;
  build(): Promise<Middleware>;
}

function logOf(logger: Logger): ModuleLog {
  const writer =
    (level: keyof ModuleLog): ModuleLog['info'] =>
    (first, message) =>
      logger[level](first, message);
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

async function inTime(building: Middleware | Promise<Middleware>): Promise<Middleware> {
  const late = Promise.withResolvers<never>();
  const message = `Its factory gave no answer within ${BUILD_TIMEOUT_MS / 1000} s.`;
  const timer = setTimeout(() => late.reject(new Error(message)), BUILD_TIMEOUT_MS);
  try {
    return await Promise.race([building, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}

function customStep(
  { name, config = {} }: { name: string; config?: JsonObject | undefined },
  factoryOf: (log: ModuleLog) => unknown,
  logger: Logger,
  code = '',
): CustomStep {
  return {
    name,
    key: canonicalJson([name, config, code]),
    async build() {
      const log = logOf(logger.child({ middleware: name }));
      const factory = factoryOf(log);
      if (typeof factory !== 'function')
        throw new Error('Export a function (config) => (call, next) as default.');
      return inTime((factory as MiddlewareFactory)(config, { name, logger: log }));
    },
  };
}

/** A step of the program that the gateway is a part of. */
export interface OwnStep {
  name: string;
  factory: MiddlewareFactory;
  config?: JsonObject;
}

export function stepsOfProgram(steps: readonly OwnStep[], logger: Logger): CustomStep[] {
  return steps.map((step) => customStep(step, () => step.factory, logger));
}

/** The steps in the Gateway's spec. Its owner wrote them, so they run in this process. */
export function stepsOfGateway({ spec, middlewareCode = [] }: GatewayEntry, logger: Logger): CustomStep[] {
  return (spec.modules?.middleware ?? []).map((step, index) => {
    const code = middlewareCode[index] ?? '';
    const factoryOf = (log: ModuleLog): unknown => {
      if (code === '') throw new Error('Its code is not in the config.');
      const text = filesText(unpackBundle(code));
      const files = runInThisContext(text, { filename: `middleware:${step.name}` }) as GuestFile[];
      return guestLoader(files, TRUSTED_PLATFORM, log, { hookNames: HOOK_NAMES }).default;
    };
    return customStep(step, factoryOf, logger, code);
  });
}
