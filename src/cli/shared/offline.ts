import { checkManifests, type CheckedManifests } from '../../compile/manifests/check.ts';
import { ManifestSet } from '../../compile/manifests/manifest-set.ts';
import type { Target } from '../../compile/scope.ts';
import { readManifestFiles } from '../../local/manifest-files.ts';
import { workloadAddress } from '../../operator/children/workload-address.ts';
import { CommandFailure } from './failure.ts';
import type { ManifestOptions } from './options.ts';

export async function readAndCheck(
  options: ManifestOptions,
  target: Target,
): Promise<CheckedManifests & { manifests: ManifestSet }> {
  const files = await readManifestFiles(options.filename, options.namespace);
  const manifests = new ManifestSet([...files.values()]);
  if (manifests.resources.length === 0 && manifests.notices.length === 0) {
    throw new CommandFailure(`There is no Gateway, Plugin or Tenant in ${options.filename.join(', ')}.`);
  }
  return { manifests, ...checkManifests(manifests, { target, now: new Date(), workloadAddress }) };
}
