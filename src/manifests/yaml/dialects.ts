import type { DocumentOptions, ParseOptions, ScalarTag, SchemaOptions } from 'yaml';

/**
 * Whose reading of unquoted words and numbers to follow. To YAML 1.2, `no` is text and `010` is ten. kubectl, and
 * the Python library behind CPEX and Xcore, read them as false and eight.
 */
export type Dialect = 'yaml-1.2' | 'kubectl' | 'python';

/** Marks a scalar that YAML 1.2 would have read otherwise. */
export const OLDER_FORMAT = 'OLDER';

function booleanWords(test: RegExp): ScalarTag {
  const resolve = (word: string): boolean => /^(y|on)/i.test(word);
  return { tag: 'tag:yaml.org,2002:bool', default: true, format: OLDER_FORMAT, test, resolve };
}

function numberOf(written: string): number {
  const digits = written.replace(/^[-+]/, '').replaceAll('_', '');
  const size = /^0[0-7]+$/.test(digits) ? Number.parseInt(digits, 8) : Number(digits);
  return written.startsWith('-') ? -size : size;
}

/** What YAML 1.2 reads the same is left to it. */
const NEWER_BASE = /0x[\da-fA-F]+|0o[0-7]+/;
const WITH_BASE = /0[0-7_]+|0_*[bB]_*[01][01_]*|0_*[oO]_*[0-7][0-7_]*|0_*[xX]_*[\da-fA-F][\da-fA-F_]*/;
const DECIMAL = /(\d[\d_]*(\.[\d_]*)?|\.\d+(_\d+)*)([eE][-+]?\d+)?/;
/** Octal with a bare zero, binary, a sign before a base, and digits grouped by underscores. */
const OLDER_NUMBER = new RegExp(
  `^(?!(${NEWER_BASE.source})$)(([-+]_*)?(${WITH_BASE.source})|(?=.*_)([-+]_*)?${DECIMAL.source})$`,
);

export const olderNumbers: ScalarTag = {
  tag: 'tag:yaml.org,2002:int',
  default: true,
  format: OLDER_FORMAT,
  test: OLDER_NUMBER,
  resolve: numberOf,
};

const OWN_TAGS: Record<Dialect, ScalarTag[]> = {
  'yaml-1.2': [],
  kubectl: [booleanWords(/^([yYnN]|[yY]es|YES|[nN]o|NO|[oO]n|ON|[oO]ff|OFF)$/), olderNumbers],
  python: [booleanWords(/^([yY]es|YES|[nN]o|NO|[oO]n|ON|[oO]ff|OFF)$/), olderNumbers],
};

/** For the parser. Merges and repeated keys are left to `Expansion`, as the parser's check takes quadratic time. */
export function parseOptions(dialect: Dialect): ParseOptions & DocumentOptions & SchemaOptions {
  return {
    schema: 'core',
    customTags: (core) => [...OWN_TAGS[dialect], ...core],
    resolveKnownTags: false,
    merge: false,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  };
}
