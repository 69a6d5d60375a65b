// Stands in for the HTTPS transport under the operator's real client, so that the clock can be a fake one.
import { PassThrough } from 'node:stream';
import type { ApiRequest } from '../../../src/kube/transport.ts';
import { copyOf, failure, type ApiServer, type Change, type Json, type Stored } from './api-server.ts';
import type { Random } from './random.ts';

const PATH = /^\/(?:api|apis\/[^/]+)\/[^/]+(?:\/namespaces\/[^/]+)?\/([^/]+)(?:\/([^/]+))?(\/status)?$/;
const WATCH_LAGS_MS = [0, 0, 3, 40, 300];

type Verb = 'create' | 'update' | 'delete';

/** What an admission policy refuses. `name` is a part of the object's name. */
export interface Denial {
  verbs: Verb[];
  plurals: string[];
  name?: string;
}

/** What goes wrong for the operator. The user's own writes always succeed. */
export class Faults {
  denials: Denial[] = [];
  /** The most objects that there may be, by plural. */
  readonly quotas = new Map<string, number>();
  /** So many of the coming writes may fail, before or after they take effect. */
  flakyWrites = 0;

  lift() {
    this.denials = [];
    this.quotas.clear();
    this.flakyWrites = 0;
  }
}

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function isSelected(object: Stored | undefined, { query }: ApiRequest) {
  if (object === undefined || query?.labelSelector === undefined) return object !== undefined;
  const [label = '', value] = query.labelSelector.split('=');
  return object.metadata.labels?.[label] === value;
}

function eventOf({ before, after, version }: Change, request: ApiRequest) {
  const was = isSelected(before, request);
  if (isSelected(after, request)) return { type: was ? 'MODIFIED' : 'ADDED', object: after };
  if (!was) return undefined;
  const metadata = { ...before!.metadata, resourceVersion: String(version) };
  return { type: 'DELETED', object: { ...before, metadata } };
}

export class Connection {
  /** The process dies after so many more writes: nothing that it sends arrives. */
  writesLeft = Infinity;
  readonly #api: ApiServer;
  readonly #faults: Faults;
  readonly #random: Random;

  constructor(api: ApiServer, faults: Faults, random: Random) {
    this.#api = api;
    this.#faults = faults;
    this.#random = random;
  }

  async call(request: ApiRequest) {
    const [, plural = '', name, status] = PATH.exec(request.path)!;
    if (plural === 'events') return { metadata: { ...(request.body as Json).metadata, ...ANY_VERSION } };
    await pause(1);
    if (this.writesLeft <= 0) throw new Error('The process has ended.');
    if (request.method === 'GET') return copyOf(this.#read(plural, name, request));

    this.writesLeft--;
    const fails = this.#faults.flakyWrites-- > 0 && this.#random.chance(0.5);
    if (fails && this.#random.chance(0.5)) throw failure(500, 'etcdserver: leader changed');
    const body: Json = copyOf(request.body);
    if (!status) this.#admit(request.method, plural, name ?? body.metadata.name);
    const written = status
      ? this.#api.replace(plural, body)
      : this.#write(plural, name ?? body.metadata.name, request, body);
    if (fails) throw failure(500, 'etcdserver: request timed out');
    // Its watch may tell the operator of the write before this reply does.
    await pause(1);
    return copyOf(written);
  }

  /** Each watch lags by a time of its own, so that kinds are seen out of order. */
  async open(request: ApiRequest) {
    const [, plural] = PATH.exec(request.path)!;
    const lagMs = this.#random.pick(WATCH_LAGS_MS);
    const stream = new PassThrough();
    const send = (change: Change) => {
      const event = change.plural === plural ? eventOf(change, request) : undefined;
      if (event) setTimeout(() => stream.writable && stream.write(`${JSON.stringify(event)}\n`), lagMs);
    };
    this.#api.history.slice(Number(request.query?.resourceVersion)).forEach(send);
    this.#api.listeners.add(send);
    request.signal?.addEventListener('abort', () => {
      this.#api.listeners.delete(send);
      stream.end();
    });
    return stream;
  }

  #read(plural: string, name: string | undefined, request: ApiRequest) {
    if (name === undefined) {
      const items = this.#api.list(plural).filter((object) => isSelected(object, request));
      return { metadata: { resourceVersion: String(this.#api.history.length) }, items };
    }
    const object = this.#api.get(plural, name);
    if (object === undefined) throw failure(404, `${plural} "${name}" not found`);
    return { ...object, metadata: { ...object.metadata, managedFields: this.#api.managedFieldsOf(object) } };
  }

  #admit(method: string, plural: string, name: string) {
    const exists = this.#api.get(plural, name) !== undefined;
    if (method === 'DELETE' && !exists) return;
    const writing = exists ? 'update' : 'create';
    const verb = method === 'DELETE' ? 'delete' : writing;
    const matches = (denial: Denial) =>
      denial.verbs.includes(verb) && denial.plurals.includes(plural) && name.includes(denial.name ?? '');
    if (this.#faults.denials.some(matches))
      throw failure(403, `${plural} "${name}" is forbidden: a policy denied the ${verb}`);
    if (verb === 'create' && this.#api.list(plural).length >= (this.#faults.quotas.get(plural) ?? Infinity))
      throw failure(403, `${plural} "${name}" is forbidden: exceeded quota: count/${plural}`);
  }

  #write(plural: string, name: string, { method, contentType, query }: ApiRequest, body: Json) {
    const manager = query?.fieldManager ?? '';
    if (method === 'DELETE') return this.#api.delete(plural, name, body.preconditions?.uid);
    if (method === 'POST') return this.#api.create(plural, body, `${manager}/update`);
    if (method === 'PUT') return this.#api.replace(plural, body, `${manager}/update`);
    if (contentType === 'application/apply-patch+yaml') return this.#api.apply(plural, body, manager);
    return this.#api.patch(plural, name, body, `${manager}/update`);
  }
}

/** Events are not kept, and the client only needs a reply that it can parse. */
const ANY_VERSION = { uid: 'event', resourceVersion: '1' };
