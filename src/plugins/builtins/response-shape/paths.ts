export const ANY_KEY = Symbol('*');
export const ANY_DEPTH = Symbol('**');
export type Segment = string | typeof ANY_KEY | typeof ANY_DEPTH;

const SEGMENT = /(?:\\.|[^.\\])+/gs;
const WILDCARDS = new Map<string, Segment>([
  ['*', ANY_KEY],
  ['**', ANY_DEPTH],
]);

/** Splits `a.*.b` at its dots. A backslash makes the next character literal. Undefined if malformed. */
export function parsePath(path: string): Segment[] | undefined {
  const written: string[] = path.match(SEGMENT) ?? [];
  if (written.length === 0 || written.join('.') !== path) return undefined;
  // Taken as part of a key, `items[0]` or `secret_*` would match nothing, unnoticed.
  const isPlain = (text: string): boolean => !/[*[\]]/.test(text.replaceAll(/\\./gs, ''));
  if (!written.every((text) => WILDCARDS.has(text) || isPlain(text))) return undefined;
  return written.map((text) => WILDCARDS.get(text) ?? text.replaceAll(/\\(.)/gs, '$1'));
}

/** What is left of some paths, at one place in a value. */
export interface PathTree {
  ends: boolean;
  /** It follows `**`, so it also applies at every place below. */
  repeats: boolean;
  next: Map<Segment, PathTree>;
}

export function treeOf(paths: Segment[][]): PathTree {
  const root: PathTree = { ends: false, repeats: false, next: new Map() };
  for (const path of paths) {
    let node = root;
    for (const segment of path) {
      const child = node.next.get(segment) ?? {
        ends: false,
        repeats: segment === ANY_DEPTH,
        next: new Map(),
      };
      node.next.set(segment, child);
      node = child;
    }
    node.ends = true;
  }
  return root;
}

/** The trees that apply under `key`. None is listed twice, so their number is bounded by the config. */
export function descend(trees: readonly PathTree[], key: string): PathTree[] {
  const reached = new Set<PathTree>();
  for (const tree of trees) {
    for (let node: PathTree | undefined = tree; node; node = node.next.get(ANY_DEPTH)) {
      for (const child of [node.next.get(key), node.next.get(ANY_KEY)]) if (child) reached.add(child);
      if (node.repeats) reached.add(node);
    }
  }
  return [...reached];
}
