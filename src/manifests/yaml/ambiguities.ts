import { isScalar, type Node, type Scalar } from 'yaml';
import type { Problem } from '../../util/problems.ts';
import { OLDER_FORMAT } from './dialects.ts';

/** A place where a file may not say what its author meant. */
export interface Ambiguity extends Problem {
  /** It has one reading, which a schema can check. Otherwise kubectl would refuse it, or read it in another way. */
  isReadable?: true;
}

type Finding = Omit<Ambiguity, 'path'> | undefined;

const JSON_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)$/;

export const SHADOWED_BY_MERGE =
  'kubectl lets the << below overwrite this key. Move << to the top of the map.';

/** A key is the text that was written, though it may look like a number. */
export function keyText(key: unknown): string {
  if (!isScalar(key)) return String(key);
  return typeof key.value === 'string' ? key.value : (key.source ?? '');
}

export function ambiguityOfKey(key: unknown): Finding {
  if (!isScalar(key)) return { message: 'A key must be text. If this is a template, render the file first.' };
  const meaning = String(key.value);
  if (key.value !== null && meaning === keyText(key)) return undefined;
  return { message: `kubectl reads this key as ${meaning}. Put it in quotes.` };
}

/** It never quotes the value, which may be a Secret's. */
export function ambiguityOfValue(node: Node): Finding {
  if (node.tag !== undefined && node.tag !== '!' && !JSON_TAG.test(node.tag)) {
    return { message: 'A word that starts with ! is a YAML tag, and none is supported. Put text in quotes.' };
  }
  return isScalar(node) ? ambiguityOfScalar(node) : undefined;
}

function ambiguityOfScalar({ value, format }: Scalar): Finding {
  if (typeof value === 'number' && !Number.isFinite(value)) {
    return { message: 'JSON has no such number. Write a finite one, or put text in quotes.' };
  }
  if (format !== OLDER_FORMAT) return undefined;
  const meaning = String(value);
  return {
    message: `kubectl reads this as ${meaning}, and so does Hookgate. Write ${meaning}, or put text in quotes.`,
    isReadable: true,
  };
}
