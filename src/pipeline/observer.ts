import type { Mode } from '../api/fields/hooks.ts';
import type { Ruling, Verdict } from '../api/policy/decision.ts';
import type { Counts } from './masking.ts';

export type { Verdict };

/** What one plugin did on one hook. It holds no payload. */
export interface PluginReport {
  requestId: string;
  plugin: string;
  hook: string;
  mode: Mode;
  verdict: Verdict;
  /** The code of the violation or the error. */
  code?: string;
  /** What a scanner found, by kind. */
  findings?: Counts;
  /** A tenant's override applied. */
  overridden: boolean;
  /** On the clock of `performance.now()`. */
  startedAt: number;
  durationMs: number;
}

export type PluginObserver = (report: PluginReport) => void;

export type CodedVerdict = Pick<PluginReport, 'verdict' | 'code'> & Pick<Ruling, 'rules' | 'labels'>;

/** What one shadow made of one hook. */
export interface ShadowReport extends Pick<PluginReport, 'requestId' | 'plugin' | 'hook'> {
  user: string | undefined;
  tenantId: string | undefined;
  /** The name of the tool, prompt or agent, or the resource's whole URI. */
  subject: string;
  /** Absent if its hooks or conditions left it out, and only the plugin that it replaces ran. */
  own: CodedVerdict | undefined;
  /** With the plugin that it replaces. The flags let a call with several hooks be counted once. */
  comparison?: {
    shadow: CodedVerdict | undefined;
    live: CodedVerdict | undefined;
    isFirst: boolean;
    isFirstDisagreement: boolean;
  };
}

export type ShadowObserver = (report: ShadowReport) => void;
