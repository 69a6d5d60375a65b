/** Where a value sits. The root has no parent, and its key is the name that the walk was given. */
export interface Place {
  readonly parent: Place | undefined;
  readonly key: string | number;
  /** 0 for the root. */
  readonly depth: number;
  /** The map or list that holds the value, as it was before any edit. */
  readonly owner: Readonly<Members>;
  /** Set for the text of a content item or a part that has another next to it. */
  readonly neighbours?: Neighbours;
}

/** A map by its keys, or a list by its indexes. */
export type Members = Record<string | number, unknown>;

/** The texts of the content items, messages or parts on each side of a text, as a reader would run them together. */
export interface Neighbours {
  before: string;
  after: string;
}
