import { suggest } from '../util/problems.ts';
import type { ManifestSet } from '../compile/manifest-set.ts';
import type { ResourceManifest } from '../manifests/objects.ts';

export function chooseGateway({ gateways }: ManifestSet, wanted: string | undefined): ResourceManifest {
  const names = gateways.map(({ name }) => name);
  const [first, second] = gateways.filter(
    ({ name, namespace }) => wanted === undefined || [name, `${namespace}/${name}`].includes(wanted),
  );
  if (first !== undefined && second === undefined) return first;
  if (second !== undefined)
    throw new Error(`These files have several Gateways: ${names.join(', ')}. Choose one with --gateway.`);
  if (names.length === 0) throw new Error('These files have no Gateway. Add its file with -f.');
  throw new Error(`These files have no Gateway "${wanted}". ${suggest(wanted ?? '', names)}`);
}
