import type { Logger } from 'pino';
import { sequenceOf } from '../../../api/config-access.ts';
import { messageOf } from '../../../util/errors.ts';
import { INDEX_KEY } from '../../../api/shards.ts';
import type { KubeClient } from '../../../kube/client.ts';
import { dataOf } from '../../../kube/data.ts';
import {
  CONFIG_MAP,
  SECRET,
  type KubeObject,
  type ObjectName,
  type ResourceType,
} from '../../../kube/objects.ts';
import { Reflector } from '../../../kube/reflector.ts';
import { WorkQueue } from '../../../kube/work-queue.ts';
import { Assembler, type ShardReader } from './assemble.ts';
import { LocalCopies } from './local-copies.ts';
import { NewestConfig, type ConfigTarget } from './newest-config.ts';

export interface FollowTiming {
  /** How long the API server may fail before that is reported. At the start, local copies wait this long too. */
  apiWaitMs: number;
  /** How often the mounted index is read. */
  pollMs: number;
}

const TIMING: FollowTiming = { apiWaitMs: 5000, pollMs: 2000 };
const RETRY = { firstMs: 100, maxMs: 5000 };

export interface FollowOptions {
  client: KubeClient;
  index: ObjectName;
  gateway: ConfigTarget & { reportFollowsMountedCopy(follows: boolean): void };
  logger: Logger;
  /** The folder under which the pod's volumes are mounted. Default: `/`. */
  root?: string;
  timing?: FollowTiming;
}

function indexTextOf(stored: KubeObject | undefined): string | undefined {
  return stored && (dataOf(stored).get(INDEX_KEY) ?? '');
}

/**
 * Reads the config from the API server, and from the mounted copy whenever that is the newer. The mounted index is
 * always polled, since a watch can look healthy and deliver nothing.
 */
class Follower {
  readonly #options: FollowOptions;
  readonly #timing: FollowTiming;
  readonly #copies: LocalCopies;
  readonly #newest: NewestConfig;
  readonly #restored: Promise<void>;
  readonly #reflector: Reflector;
  readonly #queue: WorkQueue;
  readonly #stopping = new AbortController();
  /** It caches only what the API server gave, so a pass goes on failing for as long as shards are refused. */
  readonly #assembler = new Assembler();
  /** When the first pass over the published config began that has not succeeded since. */
  #unreadSince: number | undefined;
  #apiError: string | undefined;
  #followsMountedCopy = false;
  #takenMountedIndex: string | undefined;
  #mountedError: string | undefined;

  constructor(options: FollowOptions) {
    const { client, index, gateway, logger, root = '/', timing = TIMING } = options;
    this.#options = options;
    this.#timing = timing;
    this.#copies = new LocalCopies(root);
    this.#newest = new NewestConfig(gateway, this.#copies, logger);
    this.#restored = this.#newest.restore();

    const onError = (error: unknown): void => {
      if (this.#stopping.signal.aborted) return;
      this.#apiError = messageOf(error);
      // The line that said so stands for all further failures.
      if (!this.#followsMountedCopy) logger.warn({ cause: this.#apiError }, 'cannot read the config yet');
    };
    // A worker for each source, so that a request that hangs does not hold up the mounted copy.
    this.#queue = new WorkQueue({ workers: 2, retry: RETRY, work: (key) => this.#work(key), onError });
    this.#reflector = new Reflector(client, CONFIG_MAP, { ...index, onError, timing: { retry: RETRY } });
  }

  start(): void {
    this.#reflector.onChange(() => this.#queue.add('published'));
    this.#reflector.start();
    this.#queue.addAfter('copy', this.#timing.apiWaitMs);
    this.#queue.start();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#reflector.stop(), this.#queue.stop()]);
    await this.#newest.settled();
  }

  async #work(source: string): Promise<void> {
    await this.#restored;
    if (source === 'copy') return this.#poll();
    this.#unreadSince ??= performance.now();
    await this.#takePublished();
    this.#unreadSince = undefined;
  }

  async #takePublished(): Promise<void> {
    const { index } = this.#options;
    const sequenceBefore = this.#newest.sequence;
    let text = indexTextOf(this.#reflector.get(index));
    // The watch may be behind the mounted copy. What the server says now is the truth, even after a restore of etcd.
    if (this.#newest.isNewerThan(sequenceOf(text)))
      text = indexTextOf(await this.#get(CONFIG_MAP, index.name));
    // A deleted index takes no guardrail away. The operator will write it again.
    if (text === undefined) return;

    const reading = await this.#assembler.read(text, this.#readPublishedShard);
    // The mounted copy was taken meanwhile, and has asked for another pass.
    if (this.#newest.sequence !== sequenceBefore) return;
    await this.#newest.take(reading, sequenceOf(text), 'the API');
  }

  readonly #readPublishedShard: ShardReader = async ({ kind, name }) => {
    const object = await this.#get(kind === 'Secret' ? SECRET : CONFIG_MAP, name);
    return object && Object.fromEntries(dataOf(object));
  };

  #get(type: ResourceType, name: string): Promise<KubeObject | undefined> {
    const { client, index } = this.#options;
    return client.get(type, { ...index, name }, { signal: this.#stopping.signal });
  }

  async #poll(): Promise<void> {
    this.#queue.addAfter('copy', this.#timing.pollMs);
    this.#reportSource();
    try {
      await this.#takeMounted();
      this.#mountedError = undefined;
    } catch (error) {
      // Usually the kubelet is half way through an update.
      const cause = messageOf(error);
      if (cause !== this.#mountedError)
        this.#options.logger.warn({ cause }, 'cannot read the mounted copy yet');
      this.#mountedError = cause;
    }
    // This boots from the memory volume, and tries a load again that has failed.
    await this.#newest.apply();
  }

  async #takeMounted(): Promise<void> {
    const text = await this.#copies.readMountedIndex();
    if (text === undefined || text === this.#takenMountedIndex) return;
    const sequence = sequenceOf(text);
    if (!this.#newest.isOlderThan(sequence)) return;

    const reading = await new Assembler().read(text, (shard) => this.#copies.readMountedShard(shard));
    // The API server may have answered meanwhile.
    if (!this.#newest.isOlderThan(sequence)) return;
    this.#takenMountedIndex = text;
    this.#queue.add('published');
    await this.#newest.take(reading, sequence, 'the mounted copy');
  }

  #reportSource(): void {
    const { gateway, logger } = this.#options;
    const unreadMs = this.#unreadSince === undefined ? 0 : performance.now() - this.#unreadSince;
    const failingMs = Math.max(unreadMs, this.#reflector.staleMs);
    const follows = failingMs > (this.#followsMountedCopy ? 0 : this.#timing.apiWaitMs);
    if (failingMs === 0) this.#apiError = undefined;
    if (follows === this.#followsMountedCopy) return;

    this.#followsMountedCopy = follows;
    gateway.reportFollowsMountedCopy(follows);
    const cause = this.#apiError ?? 'The API server does not answer.';
    if (follows) logger.warn({ cause }, 'following the mounted copy of the config');
    else logger.info('following the API server again');
  }
}

/** Keeps a gateway on the config that the operator has published. Returns a way to stop. */
export function followConfig(options: FollowOptions): () => Promise<void> {
  const follower = new Follower(options);
  follower.start();
  return () => follower.stop();
}
