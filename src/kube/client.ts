import { randomInt } from 'node:crypto';
import type { Credentials } from './credentials.ts';
import { hasStatusCode } from './errors.ts';
import { takenOver, withManagedFields } from './managed-fields.ts';
import type { KubeObject, Manifest, ObjectName, ResourceType } from './objects.ts';
import { Transport, type ApiRequest } from './transport.ts';
import {
  collectionPath,
  decodeObject,
  decodeWatch,
  listPage,
  objectPath,
  selectionRequest,
  type Selection,
  type WatchEvent,
} from './wire.ts';

const PAGE_SIZE = 500;
const MAX_LIST_RESTARTS = 3;
const DEFAULT_TIMEOUT_MS = 30_000;

export interface ClientOptions {
  /** Owns the fields that we apply. Changing it would strand them under the old name. */
  fieldManager: string;
  /** The deadline of each call. Default: 30 s. */
  timeoutMs?: number;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface ObjectList {
  items: KubeObject[];
  resourceVersion: string;
}

/** Reads and writes raw JSON: what it is given reaches the wire unchanged. Refusals are `KubeError`s. */
export class KubeClient {
  readonly #transport: Transport;
  readonly #fieldManager: string;
  readonly #timeoutMs: number;
  readonly #writeListeners: ((type: ResourceType) => void)[] = [];

  constructor(credentials: Credentials, { fieldManager, timeoutMs = DEFAULT_TIMEOUT_MS }: ClientOptions) {
    this.#transport = new Transport(credentials, fieldManager);
    this.#fieldManager = fieldManager;
    this.#timeoutMs = timeoutMs;
  }

  /** The listener hears of each request that writes, before it is sent. */
  onWrite(listener: (type: ResourceType) => void): void {
    this.#writeListeners.push(listener);
  }

  async get(type: ResourceType, name: ObjectName, options?: CallOptions): Promise<KubeObject | undefined> {
    try {
      return decodeObject(
        type,
        await this.#call({ method: 'GET', path: objectPath(type, name), ...options }),
      );
    } catch (error) {
      if (hasStatusCode(error, 404)) return undefined;
      throw error;
    }
  }

  /** Reads JSON that is no object of the API, such as a pod's answer through its proxy. */
  getPath(path: string, options: Pick<ApiRequest, 'headers' | 'signal'>): Promise<unknown> {
    return this.#call({ method: 'GET', path, ...options });
  }

  /** One consistent snapshot, however many pages it takes. */
  async list(type: ResourceType, selection: Selection = {}, options?: CallOptions): Promise<ObjectList> {
    for (let restarts = 0; ; restarts++) {
      try {
        return await this.#listPages(type, selection, options);
      } catch (error) {
        // 410: the snapshot was compacted away between two pages.
        if (!hasStatusCode(error, 410) || restarts === MAX_LIST_RESTARTS) throw error;
      }
    }
  }

  /** Resolves once the server has accepted the watch. The events end after five to ten minutes. */
  async watch(
    type: ResourceType,
    selection: Selection,
    resourceVersion: string,
    signal: AbortSignal,
  ): Promise<AsyncIterable<WatchEvent>> {
    const timeoutSeconds = String(randomInt(300, 600));
    const query = { watch: 'true', allowWatchBookmarks: 'true', resourceVersion, timeoutSeconds };
    const response = await this.#transport.open({ ...selectionRequest(type, selection, query), signal });
    return decodeWatch(type, response.setEncoding('utf8'), selection.metadataOnly);
  }

  async create(type: ResourceType, manifest: Manifest, options?: CallOptions): Promise<KubeObject> {
    const path = collectionPath(type, manifest.metadata.namespace);
    return this.#write(type, { method: 'POST', path, body: typed(type, manifest), ...options });
  }

  /** Fails with 409 unless the manifest's `resourceVersion` is still the current one. */
  async replace(type: ResourceType, manifest: Manifest, options?: CallOptions): Promise<KubeObject> {
    const path = objectPath(type, manifest.metadata);
    return this.#write(type, { method: 'PUT', path, body: typed(type, manifest), ...options });
  }

  /** Forced server-side apply. It takes over anyone's object of that name, so check the owner first. */
  async apply(
    type: ResourceType,
    manifest: Manifest,
    fieldManager = this.#fieldManager,
  ): Promise<KubeObject> {
    return this.#apply(type, manifest, fieldManager);
  }

  /** With a `uid`, it fails rather than write to another object that has since taken the name. */
  async applyStatus(
    type: ResourceType,
    { namespace, name, uid }: ObjectName & { uid?: string },
    status: object,
  ): Promise<KubeObject> {
    return this.#apply(type, { metadata: { namespace, name, uid }, status }, this.#fieldManager, 'status');
  }

  /** A `metadata.resourceVersion` in the patch is a precondition. */
  async mergePatch(
    type: ResourceType,
    name: ObjectName,
    patch: object,
    subresource?: 'status',
  ): Promise<KubeObject> {
    const path = objectPath(type, name, subresource);
    return this.#write(type, {
      method: 'PATCH',
      path,
      contentType: 'application/merge-patch+json',
      body: patch,
    });
  }

  /**
   * Makes ours the fields of whoever created an object that we have never applied. Otherwise that manager would go
   * on sharing them, and no later apply of ours could remove one. Returns the object if it had to be changed.
   */
  async takeOverFields(type: ResourceType, name: ObjectName): Promise<KubeObject | undefined> {
    const raw = await this.#call({ method: 'GET', path: objectPath(type, name) });
    const { resourceVersion, managedFields } = withManagedFields.parse(raw).metadata;
    const taken = takenOver(managedFields, this.#fieldManager);
    return taken && this.mergePatch(type, name, { metadata: { resourceVersion, managedFields: taken } });
  }

  /**
   * Makes sure that the object is gone or going. With a `uid`, a successor of the same name is left alone. With a
   * `resourceVersion`, it fails with 409 if the object has changed.
   */
  async delete(
    type: ResourceType,
    target: ObjectName & { uid?: string },
    resourceVersion?: string,
  ): Promise<void> {
    this.#announceWrite(type);
    // A Job's default policy would orphan its pods.
    const body = { propagationPolicy: 'Background', preconditions: { uid: target.uid, resourceVersion } };
    try {
      await this.#call({ method: 'DELETE', path: objectPath(type, target), body });
    } catch (error) {
      const wasReplaced =
        target.uid !== undefined && resourceVersion === undefined && hasStatusCode(error, 409);
      if (!wasReplaced && !hasStatusCode(error, 404)) throw error;
    }
  }

  close(): void {
    this.#transport.close();
  }

  async #listPages(type: ResourceType, selection: Selection, options?: CallOptions): Promise<ObjectList> {
    const items: KubeObject[] = [];
    let token: string | undefined;
    for (;;) {
      const request = selectionRequest(type, selection, { limit: String(PAGE_SIZE), continue: token });
      const page = listPage.parse(await this.#call({ ...request, ...options }));
      for (const item of page.items ?? []) items.push(decodeObject(type, item, selection.metadataOnly));
      token = page.metadata.continue;
      if (!token) return { items, resourceVersion: page.metadata.resourceVersion };
    }
  }

  #apply(
    type: ResourceType,
    manifest: Manifest,
    fieldManager: string,
    subresource?: 'status',
  ): Promise<KubeObject> {
    return this.#write(type, {
      method: 'PATCH',
      path: objectPath(type, manifest.metadata, subresource),
      query: { force: 'true', fieldManager },
      contentType: 'application/apply-patch+yaml',
      body: typed(type, manifest),
    });
  }

  async #write(type: ResourceType, request: ApiRequest): Promise<KubeObject> {
    this.#announceWrite(type);
    const query = { fieldManager: this.#fieldManager, ...request.query };
    return decodeObject(type, await this.#call({ ...request, query }));
  }

  #announceWrite(type: ResourceType): void {
    for (const listener of this.#writeListeners) listener(type);
  }

  #call(request: ApiRequest): Promise<unknown> {
    return this.#transport.call(request, this.#timeoutMs);
  }
}

function typed({ apiVersion, kind }: ResourceType, manifest: Manifest): Manifest {
  return { ...manifest, apiVersion, kind };
}
