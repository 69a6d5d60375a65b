import { formatPath, suggest, type Problem } from '../util/problems.ts';
import { gatewayOf, resourceId } from '../api/resource.ts';
import type { Compiled } from './compile.ts';
import type { ConfigMapLookup } from './config-map-reader.ts';
import type { SecretLookup } from './secret-reader.ts';
import { secretsOfGateways } from './secret-refs.ts';
import type { ManifestFile, Notice, ResourceManifest, DataManifest } from '../manifests/objects.ts';

type Manifest = ResourceManifest | DataManifest;

export function noticeAt(
  manifest: Manifest,
  severity: Notice['severity'],
  { path, message }: Problem,
): Notice {
  const subject = `${manifest.kind} ${manifest.name}`;
  return { severity, file: manifest.file, line: manifest.lineOf(path), subject, path, message };
}

/** `gateway.yaml:12: error: Plugin pii: spec.mode: ...` */
export function formatNotice({ file, line, severity, subject, path, message }: Notice): string {
  return [`${file}:${line}`, severity, subject, formatPath(path), message].filter(Boolean).join(': ');
}

/** The objects of several files, seen as a cluster would hold them. */
export class ManifestSet {
  /** What kept objects from being read. */
  readonly notices: Notice[];
  readonly resources: ResourceManifest[] = [];
  /** By `Kind/namespace/name`. */
  readonly #data = new Map<string, DataManifest>();
  readonly #reserved: Set<string>;

  constructor(files: readonly ManifestFile[]) {
    this.notices = files.flatMap((file) => file.notices);
    const seen = new Map<string, Manifest>();
    for (const object of files.flatMap((file) => file.objects)) {
      const id = resourceId(object);
      const first = seen.get(id);
      if (first !== undefined) {
        const message = `It is already defined at ${first.file}:${first.lineOf([])}. Rename or remove one.`;
        this.notices.push(noticeAt(object, 'error', { path: ['metadata', 'name'], message }));
        continue;
      }
      seen.set(id, object);
      if ('data' in object) this.#data.set(id, object);
      else this.resources.push(object);
    }
    this.#reserved = secretsOfGateways(this.gateways);
  }

  get gateways(): ResourceManifest[] {
    return this.resources.filter(({ kind }) => kind === 'Gateway');
  }

  readonly secrets: SecretLookup = (namespace, name) => {
    const key = `${namespace}/${name}`;
    const secret = this.#data.get(`Secret/${key}`);
    return secret && { data: secret.data, reserved: this.#reserved.has(key) };
  };

  readonly configMaps: ConfigMapLookup = (namespace, name) => {
    const found = this.#data.get(`ConfigMap/${namespace}/${name}`);
    return found && { data: found.data, reserved: false };
  };

  membersOf(gateway: ResourceManifest): ResourceManifest[] {
    return this.resources.filter((resource) => {
      const named = gatewayOf(resource);
      return named !== undefined && resourceId(named) === resourceId(gateway);
    });
  }

  /** The Plugins and Tenants whose Gateway is not in these files. */
  get orphans(): ResourceManifest[] {
    const placed = new Set(this.gateways.flatMap((gateway) => [gateway, ...this.membersOf(gateway)]));
    return this.resources.filter((resource) => !placed.has(resource));
  }

  orphanNotice(orphan: ResourceManifest, severity: Notice['severity']): Notice {
    const path = ['spec', 'gatewayRef'];
    const named = gatewayOf(orphan);
    if (named === undefined) {
      return noticeAt(orphan, 'error', {
        path,
        message: 'Name its Gateway, as in gatewayRef: { name: main }.',
      });
    }
    const neighbours = this.gateways.filter(({ namespace }) => namespace === named.namespace);
    const names = neighbours.map(({ name }) => name);
    const advice = names.length > 0 ? suggest(named.name, names) : 'Add its file with -f.';
    const message = `These files have no Gateway "${named.name}" in namespace ${named.namespace}. ${advice}`;
    return noticeAt(orphan, severity, { path, message });
  }

  /** Puts the compiler's diagnostics where they belong in the files. `missing` is the severity for an absent object. */
  locate({ outcomes }: Compiled, missing: Notice['severity']): Notice[] {
    return this.resources.flatMap((resource) => {
      const diagnostics = outcomes.get(resourceId(resource))?.diagnostics ?? [];
      // The Gateway's own errors already explain this.
      const own = diagnostics.filter(({ reason }) => reason !== 'GatewayNotReady');
      return own.map(({ severity, ...problem }) =>
        noticeAt(resource, severity === 'missing' ? missing : severity, problem),
      );
    });
  }
}
