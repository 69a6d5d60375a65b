import type { ModuleLog } from '../../../pipeline/module.ts';
import type { Platform } from '../../runner/protocol.ts';

type Exports = Record<string, unknown>;

export interface GuestFile {
  imports: [string, number | string][];
  run(exports: Exports, require: (name: string) => unknown, module: object, console: object): void;
}

export interface SdkParts {
  hookNames: readonly string[];
  /** The index of that library among the files, if it is one of them. */
  zod?: number | undefined;
}

// The text of this function becomes part of a module's program, so it may use no name from outside itself.

/** Evaluates a bundle afresh, and gives what its entry point exports. */
export function guestLoader(
  files: GuestFile[],
  platform: Platform,
  log: ModuleLog,
  { hookNames, zod }: SdkParts,
): Exports {
  const same = (definition: unknown): unknown => definition;
  const sdk = {
    definePlugin: same,
    defineModule: same,
    defineMiddleware: same,
    on: (hooks: string[], handler: unknown) => Object.fromEntries(hooks.map((hook) => [hook, handler])),
    onCustom: (hook: string, handler: unknown) => ({ [hook]: handler }),
    HOOK_NAMES: [...hookNames],
    PluginError: class extends Error {
      constructor(code: string, message: string) {
        super(`${code}: ${message}`);
      }
    },
    isJsonObject: (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value),
    isRawNumber: () => false,
    get z(): unknown {
      return zod === undefined ? fromPlatform('zod') : load(zod);
    },
  };

  const show = (part: unknown): string =>
    typeof part === 'object' && !(part instanceof Error) ? JSON.stringify(part) : String(part as string);
  const printer =
    (level: keyof ModuleLog) =>
    (...parts: unknown[]): void =>
      log[level](parts.map(show).join(' '));
  const console = {
    debug: printer('debug'),
    log: printer('info'),
    info: printer('info'),
    warn: printer('warn'),
    error: printer('error'),
  };

  function fromPlatform(name: string): unknown {
    if (platform.require === undefined) throw new Error(`A sandboxed module cannot import ${name}.`);
    return platform.require(name);
  }

  const loaded = new Map<number, { exports: Exports }>();
  function load(index: number): Exports {
    const known = loaded.get(index);
    if (known !== undefined) return known.exports;
    const module = { exports: {} };
    loaded.set(index, module);

    const file = files[index];
    const imports = new Map(file?.imports);
    const importOf = (name: string): unknown => {
      const target = imports.get(name) ?? name;
      if (typeof target === 'number') return load(target);
      if (name === 'zod') return sdk.z;
      return target === 'hookgate/sdk' ? sdk : fromPlatform(target);
    };
    file?.run(module.exports, importOf, module, console);
    return module.exports;
  }

  return load(0);
}
