import { z } from 'zod';
import { gatewayOf, type Resource } from '../api/resource.ts';
import { compile, type Compiled } from './compile.ts';
import type { CompileInput } from './scope.ts';
import type { ManifestSet } from './manifest-set.ts';
import type { Notice, ResourceManifest } from '../manifests/objects.ts';

/** Stands for what the operator generates, so that output is the same each time. */
export const PLACEHOLDER = 'generated-by-the-operator';

export interface CheckedManifests {
  gateways: { manifest: ResourceManifest; compiled: Compiled }[];
  /** In the order of the files. */
  notices: Notice[];
}

type CheckSettings = Pick<CompileInput, 'target' | 'now' | 'workloadAddress'>;

const namesAnAccount = z.object({ workload: z.object({ serviceAccountName: z.string() }) });

const trustedModule = z.object({ module: z.object({ executionMode: z.literal('trusted') }) });

function asksForTrust({ spec }: Resource): boolean {
  return trustedModule.safeParse(spec).success;
}

/** A Gateway that allows whatever `members` could ask of one. */
function lenientGateway(namespace: string, members: readonly Resource[]): Resource {
  const accounts = members.flatMap(
    ({ spec }) => namesAnAccount.safeParse(spec).data?.workload.serviceAccountName ?? [],
  );
  const spec = {
    auth: { anonymous: true },
    redis: { urlFrom: { secretKeyRef: { name: PLACEHOLDER, key: 'url' } } },
    database: { urlFrom: { secretKeyRef: { name: PLACEHOLDER, key: 'url' } } },
    allowedServiceAccounts: [...new Set(accounts)],
    modules: { trusted: members.filter(asksForTrust).map(({ name }) => name) },
  };
  return { kind: 'Gateway', namespace, name: PLACEHOLDER, generation: 1, spec };
}

function byPlace(a: Notice, b: Notice): number {
  return a.file.localeCompare(b.file) || a.line - b.line;
}

/** Compiles files that may be only a part of what a cluster holds, and says all that is wrong with them. */
export function checkManifests(manifests: ManifestSet, settings: CheckSettings): CheckedManifests {
  const compileFor = (gateway: Resource, members: readonly Resource[]): Compiled =>
    compile({
      ...settings,
      gateway,
      members,
      secrets: manifests.secrets,
      configMaps: manifests.configMaps,
      secretsMayBeAbsent: true,
      histories: new Map(),
      installation: { key: PLACEHOLDER },
      canAnswer: () => true,
    });

  const notices = [...manifests.notices];
  const unchecked = manifests.orphans;
  for (const orphan of unchecked) {
    const named = gatewayOf(orphan);
    // Beside another Gateway, the name is most likely a typo. With none, the Gateway is kept elsewhere.
    const hasNeighbour = manifests.gateways.some(({ namespace }) => namespace === named?.namespace);
    if (named) notices.push(manifests.orphanNotice(orphan, hasNeighbour ? 'error' : 'warning'));
  }

  const gateways = manifests.gateways.map((manifest) => {
    const members = manifests.membersOf(manifest);
    const compiled = compileFor(manifest, members);
    notices.push(...manifests.locate(compiled, 'error'));
    if (compiled.inForce === undefined) unchecked.push(...members);
    return { manifest, compiled };
  });

  for (const [namespace, members] of Map.groupBy(unchecked, (resource) => resource.namespace)) {
    notices.push(...manifests.locate(compileFor(lenientGateway(namespace, members), members), 'warning'));
  }
  return { gateways, notices: notices.toSorted(byPlace) };
}
