import { isJsonObject, rawNumber, type RawNumber } from '../../../../util/json.ts';
import { Editor } from '../../shared/editor.ts';
import type { Span } from '../../shared/spans.ts';
import type { Steps } from '../../shared/steps.ts';
import type { Edit, Place, Visitor } from '../../shared/walk.ts';
import { textInEncodedArgument } from './encoded.ts';
import { findPlaceholders } from './format.ts';
import type { PlaceholderPolicy } from './issuer.ts';
import { meaningOf } from './keys.ts';
import { resolve, type Refused, type Resolution, type Restored } from './resolve.ts';
import type { CallFacts } from './restore-rules.ts';

/** Opening a sealed placeholder takes some tens of microseconds. */
const PLACEHOLDERS_PER_STEP = 32;
const QUOTE = /\\*"/y;

/** One pass over a request, which puts values in place of their placeholders. */
export class Restoration implements Visitor {
  /** By placeholder, in capitals. */
  readonly restored = new Map<string, Restored>();
  /** The first placeholder that stops the call. */
  refused: (Refused & { argument: string }) | undefined;
  readonly facts: CallFacts;

  readonly #tool: string | undefined;
  readonly #policies: readonly PlaceholderPolicy[];
  readonly #keepsSecrets: boolean;
  readonly #resolved = new Map<string, Resolution>();

  constructor(
    tool: string | undefined,
    policies: readonly PlaceholderPolicy[],
    facts: CallFacts,
    keepsSecrets: boolean,
  ) {
    this.#keepsSecrets = keepsSecrets;
    this.#tool = tool;
    this.#policies = policies;
    this.facts = facts;
  }

  asNumber(text: string, place: Place): number | RawNumber | undefined {
    const [only] = text.endsWith('_END') || text.endsWith('_end') ? findPlaceholders(text) : [];
    const restored = only?.start === 0 && only.end === text.length ? this.#resolve(text, place) : undefined;
    if (!restored?.value.isNumber || this.#wantsText(place)) return undefined;
    const digits = restored.value.text;
    return String(Number(digits)) === digits ? Number(digits) : rawNumber(digits);
  }

  key(key: string, place: Place): Edit {
    return this.text(key, place);
  }

  text(text: string, place: Place): Edit {
    if (this.refused) return undefined;
    const spans = findPlaceholders(text);
    return spans.length > 0 ? this.#restore(text, spans, place) : this.#restoreEncoded(text, place);
  }

  #restoreEncoded(text: string, place: Place): Edit {
    const held = textInEncodedArgument(text);
    if (!held) return undefined;
    const steps = this.#restore(held.text, findPlaceholders(held.text), place);
    return (function* (): Steps<string> {
      return held.encode(yield* steps);
    })();
  }

  *#restore(text: string, spans: readonly Span[], place: Place): Steps<string> {
    const editor = new Editor(text);
    let reached = 0;
    for (const [index, span] of spans.entries()) {
      if (index % PLACEHOLDERS_PER_STEP === PLACEHOLDERS_PER_STEP - 1) yield;
      const restored = this.#resolve(text.slice(span.start, span.end), place);
      if (this.refused) break;
      if (!restored) continue;
      const { value, isOwn } = restored;
      const { start, end } = value.isNumber ? withQuotes(text, span, reached) : span;
      // Within a text that goes back where it came from, the escapes are part of that text.
      const keepsSpelling = isOwn && end - start < text.length;
      editor.replace(start, end, keepsSpelling ? value.text : meaningOf(value));
      reached = end;
    }
    return editor.finish();
  }

  #resolve(written: string, place: Place): Restored | undefined {
    const argument = stepsTo(place)
      .filter((step) => typeof step === 'string')
      .join('.');
    const key = `${written} ${argument}`;
    const resolution =
      this.#resolved.get(key) ?? resolve(written, { tool: this.#tool, argument }, this.#policies, this.facts);
    this.#resolved.set(key, resolution);
    if (resolution.action === 'refuse') this.refused ??= { ...resolution, argument };
    if (resolution.action !== 'restore' || (this.#keepsSecrets && resolution.isSecret)) return undefined;
    this.restored.set(written.toUpperCase(), resolution);
    return resolution;
  }

  /** A number that is the whole of an argument such as an edit's `oldText` has to stay a string. */
  #wantsText(place: Place): boolean {
    let schema = this.#tool === undefined ? undefined : this.facts.directory.inputSchemaOf(this.#tool);
    for (const step of stepsTo(place)) {
      if (!isJsonObject(schema)) return false;
      const { items, properties, additionalProperties } = schema;
      const named = isJsonObject(properties) && Object.hasOwn(properties, step) && properties[step];
      schema = typeof step === 'number' ? items : named || additionalProperties;
    }
    const types = typesOf(schema);
    return types.includes('string') && !types.includes('number') && !types.includes('integer');
  }
}

/** The keys and indexes that lead to a place from the arguments. */
function stepsTo(place: Place): (string | number)[] {
  const steps: (string | number)[] = [];
  for (let at = place; at.parent; at = at.parent) steps.push(at.key);
  return steps.reverse();
}

function typesOf(schema: unknown): unknown[] {
  if (!isJsonObject(schema)) return [];
  const choices: unknown[] = [schema.anyOf, schema.oneOf].flat();
  return [schema.type, choices.flatMap(typesOf)].flat();
}

/** Widens a span over the quotes around it, which inside a JSON string have backslashes. */
function withQuotes(text: string, span: Span, earliest: number): Span {
  QUOTE.lastIndex = span.end;
  const [quote] = QUOTE.exec(text) ?? [];
  const start = span.start - (quote?.length ?? 0);
  const isQuoted = quote !== undefined && start >= earliest && text.startsWith(quote, start);
  return isQuoted ? { start, end: span.end + quote.length } : span;
}
