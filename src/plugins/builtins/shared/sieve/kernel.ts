import { endianness } from 'node:os';
import { KERNEL_BASE64 } from './kernel-binary.ts';

/** A long text is read in windows that start this far apart, so the memory never grows and stays in the cache. */
export const STRIDE = 4096;
/** A window reaches this far into the next. */
export const OVERLAP = 64;
export const MOST_SEQUENCES = 64;

/** Addresses that kernel.wat fixes. */
const LAYOUT = { units: 0, results: 0x7000 };
const RESULT_BYTES = STRIDE * MOST_SEQUENCES * 4;
/** Below this, a loop copies a text faster than a call into Node does. */
const SHORT_TEXT = 24;

/** See kernel.wat. Tables are given by the address that `store` returned. */
interface Exports {
  memory: { buffer: ArrayBuffer };
  narrow(length: number): number;
  holdsMarked(table: number, length: number): number;
  findSequences(rough: number, exact: number, length: number): number;
  findRuns(alphabet: number, least: number, length: number): number;
}

// TypeScript describes WebAssembly only in its library for browsers.
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** The SIMD routines and their memory. Each use is synchronous, and reads only the window that it has loaded. */
export class Kernel {
  readonly run: Exports;
  /** The pairs of numbers that the last search wrote. */
  readonly results: Uint16Array;
  /** Of the loaded window. */
  length = 0;
  isAscii = true;

  readonly #memory: Buffer;
  readonly #units: Uint16Array;
  #free = LAYOUT.results + RESULT_BYTES;

  constructor() {
    // The typed arrays below would disagree with the kernel, and scans would miss things without a word.
    if (endianness() !== 'LE')
      throw new Error('The scanners need a little-endian processor, such as x64 or arm64.');
    const module = new WebAssembly.Module(Buffer.from(KERNEL_BASE64, 'base64'));
    this.run = new WebAssembly.Instance(module).exports;
    const { memory } = this.run;
    this.results = new Uint16Array(memory.buffer, LAYOUT.results, RESULT_BYTES / 2);
    this.#memory = Buffer.from(memory.buffer);
    this.#units = new Uint16Array(memory.buffer, LAYOUT.units, SHORT_TEXT);
  }

  /** Keeps a table for good, and returns its address. Only tables that all plugins share belong here. */
  store(table: Uint8Array): number {
    const address = this.#free;
    this.#memory.set(table, address);
    this.#free += Math.ceil(table.length / 16) * 16;
    return address;
  }

  load(text: string, start: number): void {
    const length = Math.min(text.length - start, STRIDE + OVERLAP);
    if (length > SHORT_TEXT) {
      this.#memory.write(text.slice(start, start + length), LAYOUT.units, 'utf16le');
    } else {
      for (let at = 0; at < length; at++) this.#units[at] = text.charCodeAt(start + at);
    }
    this.length = length;
    this.isAscii = this.run.narrow(length) === 0;
  }
}

let shared: Kernel | undefined;

/** Made on first use, as most commands scan nothing. */
export function kernel(): Kernel {
  return (shared ??= new Kernel());
}
