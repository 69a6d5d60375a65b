import { wordSet } from '../../../../util/words.ts';
import type { FromItem } from './from-item.ts';

/** What built-in functions call the columns that they return. */
const USUAL_COLUMNS = wordSet('key value ordinality');
/** Their one column is named as their alias is. */
const NAMED_BY_ALIAS = wordSet('generate_series unnest');
/** Without an alias, these go by a name that the query does not show. `from` is ROWS FROM, `for` COLLATION FOR. */
const RENAMED = wordSet('cast trim treat from for');

/** PostgreSQL reads only the first 63 bytes of a name. */
function significant(name: string): string {
  if (name.length < 16) return name;
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(63)).read);
}

/**
 * PostgreSQL reads `x.f` as `f(x)` if `x` has no such field. No built-in function with an effect takes a table's
 * row, so this matters only where `x` is a single value: an expression, or a function in FROM.
 */
export class DottedCalls {
  /** For the name of each function in FROM, the columns that it is known to have. */
  readonly #columns = new Map<string, ReadonlySet<string>>();
  readonly #uses: { owner: string | undefined; field: string }[] = [];
  #hasUnknownOwner = false;

  addItem({ functionName, alias, columns }: FromItem): void {
    if (functionName === undefined) return;
    const known = new Set(columns);
    if (alias && !columns && NAMED_BY_ALIAS.has(functionName)) known.add(alias.text);
    // A word after the function may be the next keyword, and no alias.
    if (alias?.kind !== 'name') {
      this.#hasUnknownOwner ||= RENAMED.has(functionName);
      this.#addOwner(functionName, new Set());
    }
    if (alias) this.#addOwner(alias.text, known);
  }

  /** There is no `owner` if the dot follows an expression. */
  addUse(owner: string | undefined, field: string): void {
    if (!USUAL_COLUMNS.has(field)) this.#uses.push({ owner, field });
  }

  /** The names after a dot that may be functions. */
  candidates(): string[] {
    const mayBeCall = (owner: string | undefined, field: string): boolean => {
      if (owner === undefined) return true;
      const columns = this.#columns.get(significant(owner));
      return columns ? !columns.has(field) : this.#hasUnknownOwner;
    };
    return this.#uses.filter(({ owner, field }) => mayBeCall(owner, field)).map(({ field }) => field);
  }

  #addOwner(name: string, columns: ReadonlySet<string>): void {
    const key = significant(name);
    // Two subqueries can use one alias.
    this.#columns.set(key, this.#columns.get(key)?.intersection(columns) ?? columns);
  }
}
