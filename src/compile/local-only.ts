import type { FieldPath } from '../util/problems.ts';
import type { Scope } from './scope.ts';

/** A resource must never start a command inside a cluster's gateway. */
export function checkLocalOnlyCommand(path: FieldPath, onACluster: string, { input, findings }: Scope): void {
  const message = `Only \`hookgate run\` starts commands. On a cluster, ${onACluster}.`;
  if (input.target === 'cluster') findings.error(path, message, 'NotAllowed');
  if (input.target === 'either') findings.warning(path, message);
}
