export interface Span {
  start: number;
  end: number;
}

export interface Mask extends Span {
  /** What the scanner calls it. It is shown in lists, and decides nothing. */
  kind: string;
}

export interface Input {
  text: string;
  /** The text is compact JSON, which a plugin gets parsed, as a result's `structuredContent`. */
  isStructured?: boolean;
}

export interface Outcome {
  blocked: boolean;
  masks: Mask[];
  /** The text as the model would get it. Peers only report findings, so they have none. */
  output?: string;
}

export interface Scanner {
  name: string;
  /** Scans each text as a tool's result. */
  scan(inputs: Input[]): Promise<Outcome[]>;
  /** Sends a text as a tool's argument. Returns what the tool would get, or undefined if the call is blocked. */
  send?(text: string): Promise<string | undefined>;
  /** For one that is too slow for all the files: it gets one in so many, of those that are short enough. */
  sample?: { oneIn: number; longest: number };
  stop?(): Promise<void>;
}
