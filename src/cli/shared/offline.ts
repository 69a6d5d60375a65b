import { checkManifests, type CheckedManifests } from '../../compile/check-manifests.ts';
import { ManifestSet } from '../../compile/manifest-set.ts';
import type { Target } from '../../compile/scope.ts';
import { readManifestFiles, STANDARD_INPUT } from '../../local/manifest-files.ts';
import { workloadAddress } from '../../operator/children/workload-address.ts';
import { CommandFailure } from './failure.ts';
import type { ManifestOptions } from './options.ts';
import { progressLine } from './progress.ts';

export async function readAndCheck(
  options: ManifestOptions,
  target: Target,
): Promise<CheckedManifests & { manifests: ManifestSet }> {
  using progress = progressLine();
  // Standard input may be a person who is typing on that line.
  if (!options.filename.includes(STANDARD_INPUT)) progress.show('Reading the manifests');
  const files = await readManifestFiles(options.filename, options.namespace);
  const manifests = new ManifestSet([...files.values()]);
  if (manifests.resources.length === 0 && manifests.notices.length === 0) {
    const places = options.filename.map((path) => (path === STANDARD_INPUT ? 'standard input' : `"${path}"`));
    throw new CommandFailure(`There is no Gateway, Plugin or Tenant in ${places.join(', ')}.`);
  }
  progress.show(`Checking ${manifests.resources.length} resources`);
  return { manifests, ...checkManifests(manifests, { target, now: new Date(), workloadAddress }) };
}
