import type { Bundle } from '../../api/bundle.ts';
import type { ModuleManifest } from '../../api/fields/module.ts';
import { HOOK_NAMES } from '../../api/hooks.ts';
import { guestContexts, guestLog } from './guest/context.ts';
import { guestDispatcher } from './guest/dispatch.ts';
import { guestLoader, type SdkParts } from './guest/loader.ts';
import { zodFiles } from './zod-files.ts';

/** The text of a list of `GuestFile`. */
export function filesText(bundle: Bundle): string {
  const files = bundle.map(
    ({ code, imports }) =>
      `{ imports: ${JSON.stringify(imports)}, run(exports, require, module, console) {${code}\n} }`,
  );
  return `[${files.join(',\n')}]`;
}

/** A script whose value is a `Program`. Both runners evaluate this one text, so a module cannot tell them apart. */
export function programText(bundle: Bundle, zodIndex?: number): string {
  const sdk: SdkParts = { hookNames: HOOK_NAMES, zod: zodIndex };
  return `(function (files) {
    'use strict';
    const logOf = ${guestLog.toString()};
    const contextOf = (${guestContexts.toString()})(logOf);
    const load = ${guestLoader.toString()};
    const dispatcher = ${guestDispatcher.toString()};
    return (platform) => dispatcher((log) => load(files, platform, log, ${JSON.stringify(sdk)}), contextOf, logOf);
  })(${filesText(bundle)})`;
}

/** Trusted code is given this process's zod. A sandbox gets a copy, if the code may use one. */
export function programOf(bundle: Bundle, mode: ModuleManifest['executionMode']): string {
  const usesZod = bundle.some(
    ({ code, imports }) => /\bz\b/.test(code) && imports.some(([, target]) => target === 'hookgate/sdk'),
  );
  if (mode === 'trusted' || !usesZod) return programText(bundle);
  return programText([...bundle, ...zodFiles(bundle.length)], bundle.length);
}
