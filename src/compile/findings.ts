import type { FieldPath, Problem } from '../util/problems.ts';

export type Reason =
  | 'InvalidSpec'
  | 'NotAllowed'
  | 'Conflict'
  | 'TooLarge'
  | 'LoadFailed'
  | 'Paused'
  | 'SecretNotFound'
  | 'ConfigMapNotFound'
  | 'NoDatabase'
  | 'PluginNotFound'
  | 'GatewayNotFound'
  | 'GatewayNotReady';

export interface Diagnostic extends Problem {
  /** `missing` is an error that goes away when another object arrives. */
  severity: 'error' | 'missing' | 'warning';
  reason: Reason;
}

export function stopsCompiling({ severity }: Diagnostic): boolean {
  return severity !== 'warning';
}

/** Collects what is wrong with one resource. Paths are given from its `spec`. */
export class Findings {
  readonly diagnostics: Diagnostic[] = [];

  error(path: FieldPath, message: string, reason: Reason = 'InvalidSpec'): void {
    this.#add('error', reason, path, message);
  }

  missing(path: FieldPath, message: string, reason: Reason): void {
    this.#add('missing', reason, path, message);
  }

  warning(path: FieldPath, message: string): void {
    this.#add('warning', 'InvalidSpec', path, message);
  }

  /** How many findings stop the resource from compiling. */
  get failures(): number {
    return this.diagnostics.filter(stopsCompiling).length;
  }

  #add(severity: Diagnostic['severity'], reason: Reason, path: FieldPath, message: string): void {
    this.diagnostics.push({ severity, reason, path: ['spec', ...path], message });
  }
}

/** A warning about the finished config, for the resource with this id. */
export type ResourceProblem = Problem & { id: string };
