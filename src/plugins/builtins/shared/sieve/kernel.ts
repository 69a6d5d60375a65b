import { endianness } from 'node:os';
import { isStringOneByteRepresentation } from 'node:v8';
import { KERNEL_BASE64 } from './kernel-binary.ts';

/** A long text is read in windows that start this far apart, so the memory never grows and stays in the cache. */
export const STRIDE = 16_384;
/** A window reaches this far into the next. */
export const OVERLAP = 64;
export const MOST_SEQUENCES = 64;

/** Addresses that kernel.wat fixes. */
const LAYOUT = { bytes: 0x40, units: 0xe800, tables: 0x20000, results: 0x60000 };
const RESULT_BYTES = STRIDE * MOST_SEQUENCES * 4;
/** Below this, a loop copies a text faster than a call into Node does. */
const SHORT_TEXT = 40;

/** See kernel.wat. Tables are given by the address that `store` returned. */
interface Exports {
  memory: { buffer: ArrayBuffer };
  narrow(length: number): number;
  holdsMarked(rough: number, marks: number, length: number): number;
  findEscape(from: number, length: number): number;
  findSequences(rough: number, byLowBits: number, exact: number, length: number, limit: number): number;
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
  /** Of the loaded window. `latin1` may be all ASCII too. Only `utf16` keeps the window's units. */
  form: 'ascii' | 'latin1' | 'utf16' = 'ascii';

  readonly #memory: Buffer;
  #free = LAYOUT.tables;
  /** The text that is loaded, if it is all in one window. Several searches read one text in turn. */
  #loaded: string | undefined;

  constructor() {
    // The typed arrays below would disagree with the kernel, and scans would miss things without a word.
    if (endianness() !== 'LE')
      throw new Error('The scanners need a little-endian processor, such as x64 or arm64.');
    const module = new WebAssembly.Module(Buffer.from(KERNEL_BASE64, 'base64'));
    this.run = new WebAssembly.Instance(module).exports;
    const { memory } = this.run;
    this.results = new Uint16Array(memory.buffer, LAYOUT.results, RESULT_BYTES / 2);
    this.#memory = Buffer.from(memory.buffer);
  }

  /** Keeps a table for good, and returns its address. Only tables that all plugins share belong here. */
  store(table: Uint8Array): number {
    const address = this.#free;
    if (address + table.length > LAYOUT.results) throw new Error('The kernel has no room for another table.');
    this.#memory.set(table, address);
    this.#free += Math.ceil(table.length / 16) * 16;
    return address;
  }

  /** Loads the window that starts at `start`, and returns its text. */
  load(text: string, start: number): string {
    if (text === this.#loaded) return text;
    this.#loaded = text.length <= STRIDE ? text : undefined;
    const window = text.length <= STRIDE ? text : text.slice(start, start + STRIDE + OVERLAP);
    if (window.length <= SHORT_TEXT && this.#copyAscii(window)) {
      this.form = 'ascii';
    } else if (isStringOneByteRepresentation(window)) {
      this.#memory.write(window, LAYOUT.bytes, 'latin1');
      this.form = 'latin1';
    } else {
      this.#memory.write(window, LAYOUT.units, 'utf16le');
      this.form = this.run.narrow(window.length) === 0 ? 'ascii' : 'utf16';
    }
    return window;
  }

  /** False if the text turns out not to be ASCII. */
  #copyAscii(text: string): boolean {
    const memory = this.#memory;
    let union = 0;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      memory[LAYOUT.bytes + at] = unit;
      union |= unit;
    }
    return union < 0x80;
  }
}

let shared: Kernel | undefined;

/** Made on first use, as most commands scan nothing. */
export function kernel(): Kernel {
  return (shared ??= new Kernel());
}
