import type { Span } from '../../shared/spans.ts';

export type DataClass = 'secret' | 'personal';

export interface Finding extends Span {
  /** Lower-case words joined by `_`, such as `email` or `github_token`. */
  kind: string;
  class: DataClass;
  /** Its key, label or column says what it is. Only then is a JSON number masked. */
  isNamed?: boolean;
  /** The kind of the owner's pattern that could not finish. The finding then covers the whole text. */
  overrun?: string;
}
