import { Call, type CallInfo } from './call.ts';
import { ChainIndex, type ChainLinks } from './chain-index.ts';
import type { Engine, EngineOptions } from './engine.ts';
import { Holds } from './holds.ts';

/** The compiled plugins of one revision. */
export class Chain {
  readonly holds = new Holds();
  readonly #engine: Engine;

  constructor(links: ChainLinks, options: EngineOptions) {
    this.#engine = { ...options, holds: this.holds, index: new ChainIndex(links) };
  }

  /** For when a plugin server's entry becomes known. Calls in progress see it from their next hook. */
  recompile(links: ChainLinks): void {
    this.#engine.index = new ChainIndex(links);
  }

  /** Whether any plugin is on this hook, for any call. */
  uses(hook: string): boolean {
    return this.#engine.index.uses(hook);
  }

  begin(info: CallInfo): Call {
    return new Call(this.#engine, info);
  }
}
