import type { Mode } from '../api/fields/hooks.ts';

export type Verdict =
  | 'allowed'
  | 'modified'
  | 'blocked'
  /** It tried to block, in a mode that cannot. */
  | 'would_block'
  | 'error'
  | 'timeout'
  /** `onError: disable` has switched it off. */
  | 'skipped'
  /** The call was decided, or given up, before it answered. */
  | 'cancelled';

/** What one plugin did on one hook. It holds no payload. */
export interface PluginReport {
  requestId: string;
  plugin: string;
  hook: string;
  mode: Mode;
  verdict: Verdict;
  /** The code of the violation or the error. */
  code?: string;
  /** A tenant's override applied. */
  overridden: boolean;
  /** On the clock of `performance.now()`. */
  startedAt: number;
  durationMs: number;
}

export type PluginObserver = (report: PluginReport) => void;
