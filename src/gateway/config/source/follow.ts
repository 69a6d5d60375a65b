import type { Logger } from 'pino';
import type { GatewayConfig } from '../../../api/config.ts';
import { messageOf } from '../../../util/errors.ts';
import { INDEX_KEY, UnreadableConfig } from '../../../api/shards.ts';
import type { KubeClient } from '../../../kube/client.ts';
import { dataOf } from '../../../kube/data.ts';
import { CONFIG_MAP, SECRET, type ObjectName } from '../../../kube/objects.ts';
import { Reflector } from '../../../kube/reflector.ts';
import { WorkQueue } from '../../../kube/work-queue.ts';
import { Assembler, parseIndex, type ShardReader } from './assemble.ts';
import { keepLoaded, readLoaded, readMounted } from './local-copies.ts';

/** A local copy may be behind, so the API server gets this long to answer first. */
const API_WAIT_MS = 5000;
const RETRY = { firstMs: 100, maxMs: 5000 };

type Source = 'published' | 'copy';

export interface FollowOptions {
  client: KubeClient;
  index: ObjectName;
  gateway: {
    load(config: GatewayConfig): Promise<void>;
    reportConfigError(message: string | undefined): void;
    status(): { revision?: string };
  };
  logger: Logger;
}

/** Keeps a gateway on the config that the operator has published. Returns a way to stop. */
export function followConfig({
  client,
  index: indexName,
  gateway,
  logger,
}: FollowOptions): () => Promise<void> {
  const assembler = new Assembler();
  /** The revision that is loaded, or is being loaded. */
  let loadedRevision: string | undefined;
  let loading = Promise.resolve();

  /** Does not wait for the load, which may be slow, since the next config may take access away. */
  function load(config: GatewayConfig, source: Source, from: string): void {
    const { revision } = config;
    loadedRevision = revision;
    loading = Promise.all([loading, gateway.load(config)])
      .then(() => {
        logger.info({ revision, from }, 'config read');
        return keepLoaded(config);
      })
      .catch((error: unknown) => {
        onError(error);
        if (loadedRevision !== revision || gateway.status().revision === revision) return;
        loadedRevision = undefined;
        queue.addAfter(source, RETRY.maxMs);
      });
  }

  const readShard: ShardReader = async ({ kind, name }) => {
    const object = await client.get(kind === 'Secret' ? SECRET : CONFIG_MAP, { ...indexName, name });
    return object && Object.fromEntries(dataOf(object));
  };

  async function loadPublished(): Promise<void> {
    const stored = reflector.get(indexName);
    // A deleted index takes no guardrail away. The operator will write it again.
    if (stored === undefined) return;
    try {
      const index = parseIndex(dataOf(stored).get(INDEX_KEY));
      if (index.revision !== loadedRevision)
        load(await assembler.assemble(index, readShard), 'published', 'the API');
      gateway.reportConfigError(undefined);
    } catch (error) {
      if (!(error instanceof UnreadableConfig)) throw error;
      gateway.reportConfigError(error.message);
      logger.error({ cause: error.message }, 'keeping the present config');
    }
  }

  async function bootFromCopy(): Promise<void> {
    if (loadedRevision !== undefined) return;
    const kept = await readLoaded();
    load(kept ?? (await readMounted()), 'copy', kept ? 'the memory volume' : 'the mounted copy');
  }

  const onError = (error: unknown): void =>
    logger.warn({ cause: messageOf(error) }, 'cannot read the config yet');
  // One worker, so that a copy can never overtake the published config.
  const queue = new WorkQueue({
    workers: 1,
    retry: RETRY,
    work: (source) => (source === 'published' ? loadPublished() : bootFromCopy()),
    onError,
  });
  const reflector = new Reflector(client, CONFIG_MAP, { ...indexName, onError, timing: { retry: RETRY } });
  reflector.onChange(() => queue.add('published'));
  reflector.start();
  queue.addAfter('copy', API_WAIT_MS);
  queue.start();

  return async () => {
    await Promise.all([reflector.stop(), queue.stop()]);
    await loading;
  };
}
