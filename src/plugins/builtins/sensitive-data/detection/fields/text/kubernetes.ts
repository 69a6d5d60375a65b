import type { Sink } from '../../../../shared/detectors.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import type { Span } from '../../../../shared/spans.ts';
import { endOfMatch, matchAt } from '../../../../shared/sticky.ts';
import { isStoredSecret } from '../field.ts';
import { typeOfField } from '../kinds.ts';
import { endOfLine, indented, trimmed, type Indented } from './lines.ts';
import { opensBlock, quotedAt } from './literals.ts';
import type { LongReader } from './long-reader.ts';

/** A Secret holds at most 1 MiB, which is a third more in base64. */
const LONGEST_DATA = 1_400_000;
const KIND = /(?<=\bkind\\{0,15}["']? ?: ?\\{0,15}["']?|\\nkind: )Secret(?:List)?(?![\w-])/y;

/** The `data` and `stringData` of Kubernetes Secrets. `kind` may come before them or after. */
export const SECRET_READER: LongReader = {
  clue: /[ "']Secret[\s"'\\L]|: Secret/,
  probe(text, at) {
    const isFound = matchAt(KIND, text, text[at] === ':' ? at + 2 : at + 1) !== null;
    return { isFound, next: at };
  },
  *read(text, sink) {
    yield* readYaml(text, sink);
    yield* readJson(text, sink);
  },
};

/** A map that is being read, with the values of its `data`. */
interface Resource {
  kind: string | undefined;
  values: Span[];
}

function* report(text: string, values: readonly Span[], sink: Sink): Steps<void> {
  const pace = new Pace();
  for (const { start, end } of values) {
    if (isStoredSecret(text.slice(start, end))) sink.add(start, end, typeOfField('secret'));
    if (pace.isStepOver({ start: 0, end: 64 })) yield;
  }
}

const YAML_KEY = /["']?([\w./-]{1,253})["']?:(?:[ \t]{1,40}|(?![^\r\n]))/y;
const KIND_LINE = /^kind: ["']?(\w+)/;
const AFTER_VALUE = /[ \t]#|(?<!\\)"(?:[,}\]]|$)/;

function* readYaml(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  /** By the column of their keys, from the outermost. */
  const open: (Resource & { column: number })[] = [];
  let data: { resource: Resource; column: number; keyColumn?: number } | undefined;

  function* closeFrom(column: number): Steps<void> {
    for (let last = open.at(-1); last && last.column >= column; last = open.at(-1)) {
      open.pop();
      if (last.kind === 'Secret') yield* report(text, last.values, sink);
    }
  }

  for (let start = 0; start < text.length;) {
    const line = indented(text, { start, end: endOfLine(text, start, LONGEST_DATA) });
    if (pace.isStepOver({ start, end: line.end + 32 })) yield;
    start = line.end + 1;
    if (line.content === line.end || text[line.content] === '#') continue;
    if (data && line.column > data.column) {
      data.keyColumn ??= line.column;
      const value = valueInData(text, line, line.column === data.keyColumn);
      if (value) data.resource.values.push(value);
      continue;
    }
    data = undefined;
    const endsDocument = /^-{2,3}$/.test(text.slice(line.content, Math.min(line.end, line.content + 4)));
    yield* closeFrom(endsDocument ? 0 : line.column + Number(!line.startsItem));
    let resource = open.at(-1);
    if (resource?.column !== line.column) {
      resource = { column: line.column, kind: undefined, values: [] };
      open.push(resource);
    }
    const key = matchAt(YAML_KEY, text, line.content)?.[1];
    if (key === 'data' || key === 'stringData') data = { resource, column: line.column };
    resource.kind = KIND_LINE.exec(text.slice(line.content, line.end))?.[1] ?? resource.kind;
  }
  yield* closeFrom(0);
}

/** The value of an entry, or a further line of one. */
function valueInData(text: string, { content, end }: Indented, isEntry: boolean): Span | undefined {
  const start = isEntry ? endOfMatch(YAML_KEY, text, content) : content;
  if (start === undefined || (isEntry && opensBlock(text, start))) return undefined;
  const quoted = isEntry ? quotedAt(text, start, end - start) : undefined;
  if (quoted) return quoted;
  const line = text.slice(start, end);
  const cut = isEntry || !line.startsWith('"') ? line.search(AFTER_VALUE) : -1;
  const isQuotedInside = cut !== -1 && !isEntry && line.slice(0, cut).includes('"');
  return trimmed(text, { start, end: cut === -1 || isQuotedInside ? end : start + cut });
}

const JSON_TOKEN = /[{}]|"(kind|data|stringData)\\{0,15}" ?: ?/g;
const JSON_KEY = /[{,][^"{}]{0,200}"[\w./-]{1,253}\\{0,15}" ?: ?/y;

/** It goes by braces alone, and so also finds the copy that `kubectl apply` keeps in an annotation. */
function* readJson(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  const open: Resource[] = [];
  let isList = false;
  function* close(resource: Resource | undefined): Steps<void> {
    // The API leaves out the kind of a list's items.
    if (resource && (resource.kind === undefined ? isList : resource.kind === 'Secret'))
      yield* report(text, resource.values, sink);
  }

  let at = 0;
  for (let token = matchAt(JSON_TOKEN, text, at); token; token = matchAt(JSON_TOKEN, text, at)) {
    const [whole, key] = token;
    const from = at;
    at = token.index + whole.length;
    const resource = open.at(-1);
    if (whole === '{') open.push({ kind: undefined, values: [] });
    else if (whole === '}') yield* close(open.pop());
    else if (resource && key === 'kind') {
      const kind = quotedAt(text, at, 80);
      resource.kind = kind && text.slice(kind.start, kind.end);
      isList ||= resource.kind === 'SecretList';
    } else if (resource && text[at] === '{') {
      for (let value = entryAt(text, at); value; value = entryAt(text, at)) {
        if (pace.isStepOver({ start: at, end: value.after + 32 })) yield;
        resource.values.push(value);
        at = value.after;
      }
      if (text[at] !== '{') open.push({ kind: undefined, values: [] });
    }
    if (pace.isStepOver({ start: from, end: at + 8 })) yield;
  }
  for (const resource of open) if (resource.values.length > 0) yield* close(resource);
}

function entryAt(text: string, at: number): ReturnType<typeof quotedAt> {
  const start = endOfMatch(JSON_KEY, text, at);
  return start === undefined ? undefined : quotedAt(text, start, LONGEST_DATA);
}
