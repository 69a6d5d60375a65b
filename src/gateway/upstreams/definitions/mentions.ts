// Finds the tools of other upstreams that a definition names, so that no plugin has to be sent every name.
import type { MentionedTool } from '../../../pipeline/payloads.ts';
import { textsIn } from '../../../util/json-texts.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { withPlainLetters } from '../../../util/unicode.ts';

export interface NamedTool {
  /** As /mcp lists it. */
  name: string;
  ownName: string;
  serverId: string;
  definition: JsonObject;
}

interface Words {
  /** Keys, and values that are one word, such as the tool's name and the members of an enum. */
  declared: Set<string>;
  /** What its prose has that could be a tool's name. */
  used: Set<string>;
}

const WORD = /[\w-]+/g;
const ONE_WORD = /^[\w-]*$/;
const IDENTIFIER = /_|^[a-z]+[A-Z][a-z]/;
/** `read-only` and `GitHub` are ordinary words, unless they are quoted or called a tool. */
const COMPOUND = /-|[a-z][A-Z]/;
const MARKED_AS_NAME = /^(?:[`'"(]| (?:tool|function)\b)/;
const LONGEST_NAME = 256;
const MOST_PREFIXES = 4;
const MAX_MENTIONS = 100;

/** Hosts put a prefix of their own before a name, as in `mcp__mail__send_email`. */
function readingsOf(word: string): string[] {
  if (!word.startsWith('mcp_')) return [word];
  const endings = word
    .matchAll(/_(?=[^_])/g)
    .take(MOST_PREFIXES)
    .map(({ index }) => word.slice(index + 1));
  return [word, ...endings.filter((ending) => /[_-]/.test(ending))];
}

function* namesIn(prose: string): Generator<string> {
  for (const { 0: word, index } of prose.matchAll(WORD)) {
    if (word.length > LONGEST_NAME) continue;
    const after = prose.slice(index + word.length, index + word.length + 10);
    const isName = IDENTIFIER.test(word) || (COMPOUND.test(word) && MARKED_AS_NAME.test(after));
    if (isName) yield* readingsOf(word.toLowerCase());
  }
}

const wordsOf = memoize((definition: JsonObject): Words => {
  const words: Words = { declared: new Set(), used: new Set() };
  for (const text of textsIn(definition)) {
    if (ONE_WORD.test(text)) words.declared.add(text.toLowerCase());
    else for (const name of namesIn(withPlainLetters(text))) words.used.add(name);
  }
  return words;
});

/** A word that the tool's own upstream declares is its own, even if another upstream has a tool of that name. */
export function mentionFinder(tools: readonly NamedTool[]): (tool: NamedTool) => MentionedTool[] {
  const byWord = new Map<string, NamedTool>();
  const ownWords = new Map<string, Set<string>>();
  for (const tool of tools) {
    const names = [tool.name.toLowerCase(), tool.ownName.toLowerCase()];
    for (const name of names) if (!byWord.has(name)) byWord.set(name, tool);
    const own = ownWords.get(tool.serverId) ?? new Set();
    for (const word of [...names, ...wordsOf(tool.definition).declared]) own.add(word);
    ownWords.set(tool.serverId, own);
  }

  return ({ serverId, definition }) => {
    const foreign = [...wordsOf(definition).used].filter((word) => !ownWords.get(serverId)?.has(word));
    const mentioned = [...new Set(foreign.flatMap((word) => byWord.get(word) ?? []))];
    return mentioned.slice(0, MAX_MENTIONS).map((tool) => ({ name: tool.name, server_id: tool.serverId }));
  };
}
