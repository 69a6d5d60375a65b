import { bucketsOf, type Outline } from './buckets.ts';

/** The bytes that each of a few characters in a row may be. */
export type Sequence = readonly (readonly number[])[];

/** In a text with more than Latin-1, the kernel sees every character outside ASCII as this one. */
const FOREIGN = 0x80;
const BYTES = Array.from({ length: 256 }, (_, byte) => byte);
const EXACT_ROWS = 12;
const ROUGH_ROWS = 5;
const LOW_BITS_ROWS = 4;
const ANY_HALF = 0xffff;
const ATOM = /(\[[^\]]+\]|\\[^bB1-9]|[^\\[\](){}?*+^$.|])(?:\{(\d+)\})?/gy;

/** Reads a pattern made of alternatives, each a row of characters and classes, with no repeat other than `{n}`. */
export function sequencesOf({ source, flags }: RegExp): Sequence[] {
  return source.split('|').map((alternative) => {
    const atoms = [...alternative.matchAll(ATOM)];
    if (atoms.length === 0 || atoms.map(([whole]) => whole).join('') !== alternative) {
      throw new Error(`/${alternative}/ is not a fixed row of characters and classes.`);
    }
    return atoms.flatMap(([, atom = '', times = '1']) =>
      Array<number[]>(Number(times)).fill(bytesOf(new RegExp(atom, flags))),
    );
  });
}

/** The only foreign characters that a class may name are those of `\s`, so one of them stands for all. */
function bytesOf(characterClass: RegExp): number[] {
  return BYTES.filter((byte) => characterClass.test(byte === FOREIGN ? '\u00a0' : String.fromCharCode(byte)));
}

/** For each row and byte, a bit for each sequence that accepts that byte there. Past its end it accepts any. */
export function exactTable(sequences: readonly Sequence[]): Uint8Array {
  const table = new Uint8Array(EXACT_ROWS * BYTES.length * 8);
  sequences.forEach((sequence, index) => {
    for (let row = 0; row < EXACT_ROWS; row++) {
      for (const byte of sequence[row] ?? BYTES) setBit(table, (row * BYTES.length + byte) * 8, index);
    }
  });
  return table;
}

/** With `byLowBits`, for the search that reads only the low four bits of fewer characters. */
export function roughTables(sequences: readonly Sequence[], byLowBits: boolean): Uint8Array {
  const outlines = sequences.map((sequence) =>
    byLowBits
      ? outlineOf(sequence, LOW_BITS_ROWS).map(({ lows }) => ({ lows, highs: ANY_HALF }))
      : outlineOf(sequence, ROUGH_ROWS),
  );
  return halfTables(bucketsOf(outlines));
}

/** The rough tables of up to eight groups of UTF-16 units. A unit is a row of its low and its high byte. */
export function roughUnitTables(groups: readonly (readonly number[])[]): Uint8Array {
  return halfTables(
    groups.map((units) => outlineOf([units.map((unit) => unit & 255), units.map((unit) => unit >> 8)], 2)),
  );
}

/**
 * What SIMD can look up: for each row, 16 bytes by a character's low four bits and 16 by its high four. A byte
 * has only eight bits, so sequences share them, and more passes these tables than the exact one.
 */
function halfTables(buckets: Outline[]): Uint8Array {
  const tables = new Uint8Array(ROUGH_ROWS * 32);
  buckets.forEach((outline, bucket) => {
    outline.forEach(({ lows, highs }, row) => {
      for (let half = 0; half < 16; half++) {
        if (lows & (1 << half)) setBit(tables, row * 32 + half, bucket);
        if (highs & (1 << half)) setBit(tables, row * 32 + 16 + half, bucket);
      }
    });
  });
  return tables;
}

/** A pair of tables like the rough ones, but exact for a class of ASCII: each high half has a bit to itself. */
export function alphabetTables(characterClass: RegExp): Uint8Array {
  const tables = new Uint8Array(32);
  for (const byte of bytesOf(characterClass).filter((each) => each > 0 && each < FOREIGN)) {
    setBit(tables, byte & 15, byte >> 4);
    setBit(tables, 16 + (byte >> 4), byte >> 4);
  }
  return tables;
}

function setBit(table: Uint8Array, address: number, bit: number): void {
  const at = address + (bit >> 3);
  table[at] = (table[at] ?? 0) | (1 << (bit & 7));
}

function outlineOf(sequence: Sequence, rows: number): Outline {
  return Array.from({ length: rows }, (_, row) => {
    const bytes = sequence[row] ?? BYTES;
    return {
      lows: bytes.reduce((set, byte) => set | (1 << (byte & 15)), 0),
      highs: bytes.reduce((set, byte) => set | (1 << (byte >> 4)), 0),
    };
  });
}
