import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import { hasStatusCode, type KubeError } from '../../kube/errors.ts';
import {
  CERTIFICATE,
  DEPLOYMENT,
  objectKey,
  SECRET,
  type KubeObject,
  type Manifest,
} from '../../kube/objects.ts';
import { contentHash } from '../../util/hash.ts';
import { isJsonObject } from '../../util/json.ts';
import { memoize } from '../../util/memoize.ts';
import { FOR_LABEL, type Child } from '../children/meta.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import { CHILD_TYPES, type Cluster } from './cluster.ts';
import { isBeingDeleted, kindMissing } from './resources.ts';

/** A hash of the wanted manifest. It reveals a removed field, which comparing the remaining fields would miss. */
const INTENT_LABEL = `${GROUP}/intent`;
/** No watch reports that someone else's object was deleted, or that a quota was raised. */
const REFUSAL_RETRY_MS = 15_000;
const WEBHOOK_RETRY_MS = 5000;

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

function isOurs({ metadata: live }: KubeObject, { metadata: wanted }: Manifest): boolean {
  const ownerUid = wanted.ownerReferences?.[0]?.uid;
  const hasOurOwner = live.ownerReferences?.some(({ uid }) => uid === ownerUid) ?? false;
  return hasOurOwner || live.labels?.[FOR_LABEL] === wanted.labels?.[FOR_LABEL];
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

function isRefusal(error: unknown): error is KubeError {
  // Server-side apply answers 500 to a field that the kind does not have.
  const isBadField =
    hasStatusCode(error, 500) && error.message.includes('failed to create typed patch object');
  return isBadField || hasStatusCode(error, 400, 403, 413, 422);
}

function isWebhookFailure(error: unknown): error is KubeError {
  return hasStatusCode(error, 500) && error.message.includes('failed calling webhook');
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

  async apply({ type, manifest }: Child): Promise<NotReady | undefined> {
    const cluster = this.#cluster;
    const { metadata } = manifest;
    const intent = intentOf(manifest);
    const wanted = {
      ...manifest,
      metadata: { ...metadata, labels: { ...metadata.labels, [INTENT_LABEL]: intent } },
    };

    if (cluster.store(type).missing) return kindMissing(type);
    // The watches show only our own objects, and applying would take over someone else's.
    const live = (await cluster.read(type, metadata)) ?? (await cluster.client.get(type, metadata));
    if (live !== undefined && !isOurs(live, manifest)) {
      const message = `${type.kind} ${objectKey(metadata)} exists, and Hookgate did not make it. Remove it, or rename this resource.`;
      return stalled('NameTaken', message, REFUSAL_RETRY_MS);
    }
    if (live !== undefined && this.#isSettled(live, wanted, intent)) return undefined;

    try {
      if (live !== undefined && type === DEPLOYMENT) await this.#keepReplicaCount(live, manifest);
      let written = await cluster.client.apply(type, wanted);
      const strays = strayKeys(written, wanted);
      if (strays.length > 0) {
        const data = Object.fromEntries(strays.map((key) => [key, null]));
        written = await cluster.client.mergePatch(type, metadata, { data });
      }
      cluster.noteWrite(written);
      this.#applied.set(written.metadata.uid, fingerprintOf(written, intent));
      return undefined;
    } catch (error) {
      if (isWebhookFailure(error)) {
        // The rest of the message names addresses and ports, and so would change with each try.
        const webhook = /webhook "[^"]*"/.exec(error.message)?.[0] ?? 'webhook';
        const message = `${type.kind} ${metadata.name} cannot be written while the admission ${webhook} does not answer.`;
        return waiting('WebhookUnavailable', message, WEBHOOK_RETRY_MS);
      }
      if (!isRefusal(error)) throw error;
      return stalled(
        'Refused',
        `The cluster refused ${type.kind} ${metadata.name}: ${error.message}`,
        REFUSAL_RETRY_MS,
      );
    }
  }

  /** Deletes the parent's children but for `keep`, and the Secrets that cert-manager made for those. */
  async prune(parent: ResourceName, keep: readonly Child[], types = CHILD_TYPES): Promise<void> {
    const kept = new Set(
      keep.flatMap(({ type, manifest }) =>
        (type === CERTIFICATE ? [type, SECRET] : [type]).map(
          ({ kind }) => `${kind}/${objectKey(manifest.metadata)}`,
        ),
      ),
    );
    for (const type of types) {
      for (const object of this.#cluster.childrenOf(parent, type)) {
        const isKept = kept.has(`${type.kind}/${objectKey(object.metadata)}`);
        if (isKept || isBeingDeleted(object) || hasAnotherController(object)) continue;
        await this.#cluster.client.delete(type, object.metadata);
      }
    }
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
