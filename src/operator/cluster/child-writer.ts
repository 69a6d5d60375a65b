import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import {
  CERTIFICATE,
  DEPLOYMENT,
  objectKey,
  SECRET,
  type KubeObject,
  type Manifest,
  type ObjectMeta,
  type ResourceType,
} from '../../kube/objects.ts';
import { contentHash } from '../../util/hash.ts';
import { isJsonObject } from '../../util/json.ts';
import { memoize } from '../../util/memoize.ts';
import { FOR_LABEL, type Child } from '../children/meta.ts';
import { stalled, type NotReady } from '../outcome.ts';
import { CHILD_TYPES, type Cluster } from './cluster.ts';
import { isBeingDeleted, kindMissing } from './resources.ts';
import { REFUSAL_RETRY_MS, writeFailure } from './write-failure.ts';

/** A hash of the wanted manifest. It reveals a removed field, which comparing the remaining fields would miss. */
const INTENT_LABEL = `${GROUP}/intent`;

const intentOf = memoize((manifest: Manifest) => contentHash(manifest));

const hasReplicas = z.object({ replicas: z.number().optional() });

/** Whether `live` has all that `wanted` says. The server adds defaults, so it may have more. */
function holds(live: unknown, wanted: unknown): boolean {
  if (Array.isArray(wanted)) {
    const items: unknown[] = Array.isArray(live) ? live : [];
    return items.length === wanted.length && wanted.every((item, index) => holds(items[index], item));
  }
  if (!isJsonObject(wanted)) return wanted === undefined || wanted === live;
  return Object.entries(wanted).every(([key, item]) =>
    holds(isJsonObject(live) ? live[key] : undefined, item),
  );
}

/** Keys that someone else put in a ConfigMap or Secret. Applying leaves them, and they would spoil its hash. */
function strayKeys(live: KubeObject, { data }: Manifest): string[] {
  if (!isJsonObject(data) || !isJsonObject(live.data)) return [];
  return Object.keys(live.data).filter((key) => !Object.hasOwn(data, key));
}

function hasOurOwner({ metadata: live }: KubeObject, { metadata: wanted }: Manifest): boolean {
  const ownerUid = wanted.ownerReferences?.[0]?.uid;
  return live.ownerReferences?.some(({ uid }) => uid === ownerUid) ?? false;
}

function isOurs(live: KubeObject, wanted: Manifest): boolean {
  return (
    hasOurOwner(live, wanted) || live.metadata.labels?.[FOR_LABEL] === wanted.metadata.labels?.[FOR_LABEL]
  );
}

/** Some controllers copy our labels to what they make, as cert-manager does from an Ingress to its Certificate. */
function hasAnotherController({ metadata }: KubeObject): boolean {
  const controller = metadata.ownerReferences?.find((owner) => owner.controller);
  return controller !== undefined && !controller.apiVersion.startsWith(`${GROUP}/`);
}

/** Changes when anything but the object's status does. */
function fingerprintOf({ metadata }: KubeObject, intent: string): string {
  const { generation, resourceVersion, labels, annotations, ownerReferences } = metadata;
  return contentHash([intent, generation ?? resourceVersion, labels, annotations, ownerReferences]);
}

interface Precondition {
  resourceVersion: string | undefined;
}

/** Creates and updates child objects, and writes only when one differs from what is wanted. */
export class ChildWriter {
  readonly #cluster: Cluster;
  /** By uid. An object that the server or a webhook rewrites never matches our manifest, so its last write is remembered. */
  readonly #applied = new LRUCache<string, string>({ max: 100_000 });

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  /** Applies them in order, and stops at the first that fails. */
  async applyAll(children: readonly Child[]): Promise<NotReady | undefined> {
    for (const child of children) {
      const notReady = await this.apply(child);
      if (notReady !== undefined) return notReady;
    }
    return undefined;
  }

  apply(child: Child): Promise<NotReady | undefined> {
    return this.#apply(child);
  }

  /** Writes only over the version that was read, or only a new object if there was none. */
  applyOver(child: Child, read: ObjectMeta | undefined): Promise<NotReady | undefined> {
    return this.#apply(child, { resourceVersion: read?.resourceVersion });
  }

  async delete(
    type: ResourceType,
    metadata: ObjectMeta,
    resourceVersion?: string,
  ): Promise<NotReady | undefined> {
    try {
      await this.#cluster.client.delete(type, metadata, resourceVersion);
      return undefined;
    } catch (error) {
      return writeFailure(error, `the deletion of ${type.kind} ${metadata.name}`);
    }
  }

  /** Deletes the parent's children but for `keep`, and the Secrets that cert-manager made for those. One that stays holds up no other. */
  async prune(
    parent: ResourceName,
    keep: readonly Child[],
    types = CHILD_TYPES,
  ): Promise<NotReady | undefined> {
    const kept = new Set(
      keep.flatMap(({ type, manifest }) =>
        (type === CERTIFICATE ? [type, SECRET] : [type]).map(
          ({ kind }) => `${kind}/${objectKey(manifest.metadata)}`,
        ),
      ),
    );
    const failures: (NotReady | undefined)[] = [];
    for (const type of types) {
      for (const object of this.#cluster.childrenOf(parent, type)) {
        const isKept = kept.has(`${type.kind}/${objectKey(object.metadata)}`);
        if (isKept || isBeingDeleted(object) || hasAnotherController(object)) continue;
        failures.push(await this.delete(type, object.metadata));
      }
    }
    return failures.find(Boolean);
  }

  async #apply(child: Child, precondition?: Precondition): Promise<NotReady | undefined> {
    const cluster = this.#cluster;
    const { type, manifest } = child;
    const { metadata } = manifest;
    if (cluster.store(type).missing) return kindMissing(type);

    try {
      // The watches show only our own objects, and applying would take over someone else's.
      const live = (await cluster.read(type, metadata)) ?? (await cluster.client.get(type, metadata));
      if (live !== undefined && !isOurs(live, manifest)) {
        const message = `${type.kind} ${objectKey(metadata)} exists, and Hookgate did not make it. Remove it, or rename this resource.`;
        return stalled('NameTaken', message, REFUSAL_RETRY_MS);
      }
      await this.#write(child, live, precondition);
      return undefined;
    } catch (error) {
      return writeFailure(error, `${type.kind} ${metadata.name}`);
    }
  }

  async #write(
    { type, manifest }: Child,
    live: KubeObject | undefined,
    precondition?: Precondition,
  ): Promise<void> {
    const { client } = this.#cluster;
    const intent = intentOf(manifest);
    const metadata = {
      ...manifest.metadata,
      labels: { ...manifest.metadata.labels, [INTENT_LABEL]: intent },
    };
    const wanted = { ...manifest, metadata };
    if (live !== undefined && this.#isSettled(live, wanted, intent)) return;

    if (live !== undefined) await this.#prepareUpdate(type, live, manifest);
    const mustBeNew = precondition !== undefined && (live === undefined || !precondition.resourceVersion);
    let written = mustBeNew
      ? await client.create(type, wanted)
      : await client.apply(type, { ...wanted, metadata: { ...metadata, ...precondition } });
    const strays = strayKeys(written, wanted);
    if (strays.length > 0) {
      const data = Object.fromEntries(strays.map((key) => [key, null]));
      written = await client.mergePatch(type, metadata, { data });
    }
    this.#cluster.noteWrite(written);
    this.#applied.set(written.metadata.uid, fingerprintOf(written, intent));
  }

  async #prepareUpdate(type: ResourceType, live: KubeObject, wanted: Manifest): Promise<void> {
    // A spec that lacks our owner was restored from a backup, and belongs to the tool that restored it.
    const isRestored = wanted.spec !== undefined && !hasOurOwner(live, wanted);
    const taken = isRestored ? await this.#cluster.client.takeOverFields(type, live.metadata) : undefined;
    if (type === DEPLOYMENT) await this.#keepReplicaCount(taken ?? live, wanted);
  }

  /** Leaving out a field that only we own would reset it, so another manager takes the count first. */
  async #keepReplicaCount(live: KubeObject, wanted: Manifest): Promise<void> {
    const { replicas = 1 } = hasReplicas.parse(live.spec);
    if (replicas === 1 || hasReplicas.parse(wanted.spec).replicas !== undefined) return;
    const { namespace, name, resourceVersion } = live.metadata;
    const count = { metadata: { namespace, name, resourceVersion }, spec: { replicas } };
    await this.#cluster.client.apply(DEPLOYMENT, count, 'hookgate-replicas');
  }

  #isSettled(live: KubeObject, wanted: Manifest, intent: string): boolean {
    if (this.#applied.get(live.metadata.uid) === fingerprintOf(live, intent)) return true;
    return holds(live, wanted) && strayKeys(live, wanted).length === 0;
  }
}
