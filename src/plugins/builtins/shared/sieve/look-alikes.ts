import { lookAlikeUnits } from '../decoding/look-alikes.ts';
import type { Kernel } from './kernel.ts';
import { roughUnitTables } from './sequences.ts';

/** Every unit is in one of these. The look-alikes in each resemble one another, and few common letters. */
const GROUPS = [
  /[^\u0100-\ufeff]/,
  /[\u0100-\u05ff\u2000-\u9fff]/,
  /[\u0600-\u08ff]/,
  /[\u0900-\u0dff]/,
  /[\u0e00-\u0fff]/,
  /[\u1000-\u1fff]/,
  /[\ua000-\ud7ff]/,
  /[\ud800-\ufeff]/,
];

let tables: { rough: number; marks: number } | undefined;

/** Of the window that is loaded. In Latin-1, the kernel's search for escapes finds the other two. */
export function mayHoldLookAlike(simd: Kernel, window: string): boolean {
  if (simd.form === 'ascii') return false;
  if (simd.form === 'latin1') return window.includes('\u0085');
  const { rough, marks } = (tables ??= storeTables(simd));
  return simd.run.holdsMarked(rough, marks, window.length) !== 0;
}

function storeTables(simd: Kernel): { rough: number; marks: number } {
  const units = lookAlikeUnits();
  const groups = GROUPS.map((group) => units.filter((unit) => group.test(String.fromCharCode(unit))));
  const marks = new Uint8Array(0x10000);
  for (const unit of units) marks[unit] = 1;
  return { rough: simd.store(roughUnitTables(groups)), marks: simd.store(marks) };
}
