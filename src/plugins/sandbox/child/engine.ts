import { readFileSync } from 'node:fs';
import variant from '@jitl/quickjs-wasmfile-release-sync';
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
} from 'quickjs-emscripten-core';
import { bridge } from './bridge.ts';

// TypeScript describes WebAssembly only in its library for browsers.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { grow(pages: number): number };
};

const PAGE_BYTES = 65_536;
/** Small enough that QuickJS throws before the stack of the process runs out. */
const STACK_BYTES = 256 * 1024;

const wasmFile = new URL(import.meta.resolve('@jitl/quickjs-wasmfile-release-sync/wasm'));
const wasmModule = new WebAssembly.Module(readFileSync(wasmFile));

export interface EngineHost {
  /** The guest's only way out. */
  onSend(type: string, id: number, body: string): void;
  shouldStop(): boolean;
}

/** One QuickJS in a WebAssembly memory of its own. Nothing is freed piece by piece: the memory is dropped whole. */
export class Engine {
  readonly #context: QuickJSContext;
  readonly #memory: FixedMemory;
  readonly #receive: QuickJSHandle;

  static async start(memoryBytes: number, host: EngineHost): Promise<Engine> {
    const memory = new FixedMemory(memoryBytes);
    // The package's types describe its CommonJS build.
    const base = variant as unknown as QuickJSSyncVariant;
    const quickJs = await newQuickJSWASMModuleFromVariant(
      newVariant(base, { wasmModule, wasmMemory: memory }),
    );
    return new Engine(quickJs.newContext(), memory, host);
  }

  private constructor(context: QuickJSContext, memory: FixedMemory, host: EngineHost) {
    this.#context = context;
    this.#memory = memory;
    context.runtime.setMaxStackSize(STACK_BYTES);

    const send = context.newFunction('send', (type, id, body) => {
      const text = context.getString(body);
      if (!memory.isExhausted) host.onSend(context.getString(type), context.getNumber(id), text);
    });
    const connect = context.evalCode(`'use strict'; (${bridge.toString()})`).unwrap();
    this.#receive = context.callFunction(connect, context.undefined, send).unwrap();
    context.runtime.setInterruptHandler(() => memory.isExhausted || host.shouldStop());
  }

  get isOutOfMemory(): boolean {
    return this.#memory.isExhausted;
  }

  /** Hands the guest a message, and runs it until it has nothing left to do. */
  deliver(type: string, id: number, ask: number, body: string): void {
    const context = this.#context;
    const args = [
      context.newString(type),
      context.newNumber(id),
      context.newNumber(ask),
      context.newString(body),
    ];
    if (this.isOutOfMemory) return;
    context.callFunction(this.#receive, context.undefined, args).dispose();
    for (const handle of args) handle.dispose();
    // Each round ends at a job that was interrupted.
    while (context.runtime.hasPendingJob() && !this.isOutOfMemory)
      context.runtime.executePendingJobs().dispose();
  }
}

/**
 * Starts at its maximum, which costs nothing until a page is touched. So any wish to grow means that the guest is
 * out of memory, even if it catches the error.
 */
class FixedMemory extends WebAssembly.Memory {
  isExhausted = false;

  constructor(bytes: number) {
    const pages = Math.floor(bytes / PAGE_BYTES);
    super({ initial: pages, maximum: pages });
  }

  override grow(pages: number): number {
    this.isExhausted = true;
    return super.grow(pages);
  }
}
