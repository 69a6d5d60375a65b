import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ErrorCode, errorReply } from '../../mcp/jsonrpc.ts';
import { Meta } from '../../mcp/protocol.ts';
import { reject, type Rejection } from '../jsonrpc/answer.ts';
import { ACKNOWLEDGED } from '../upstreams/listen.ts';
import { GatewayErrorCode, type Sender } from '../upstreams/relay.ts';
import type { Watch } from '../upstreams/watches.ts';
import { findResource, unknownResource } from './calls.ts';
import { ChangeFeed } from './change-feed.ts';
import { commonsOf, withParams, type Context, type Visit } from './context.ts';
import { guardedSend } from './guarded-send.ts';
import { NEEDS_SESSION } from './legacy-client.ts';
import { SessionStore, sessionTopic, type ResourceWatch } from './session-store.ts';

const MAX_WATCHES = 256;
const CHANGING_LISTS = ['tools', 'prompts', 'resources'] as const;

export const NEEDS_STREAM = reject(
  406,
  ErrorCode.invalidRequest,
  'This needs a stream. Accept text/event-stream.',
);

/** Checks a URI as a read would, and subscribes upstream. Stop what is in `trials` once a feed has taken over. */
async function tryWatch(context: Context, uri: string, trials: Watch[]): Promise<ResourceWatch | Rejection> {
  const target = findResource(context, uri);
  if (!target) return unknownResource(uri);
  const sent = await guardedSend(context, {
    kind: 'resource',
    target,
    input: {},
    isAside: true,
    find: (other) => findResource(context, other),
    async send({ target: final }, { sender }) {
      const trial = final.upstream?.watch(final.name, sender, () => {});
      if (trial) trials.push(trial);
      const error = await trial?.started;
      return error ? { error } : { result: {} };
    },
  });
  return sent.error
    ? sent
    : { uri, upstreamUri: sent.target.name, upstream: sent.target.upstream?.name ?? '' };
}

/** Keeps a feed going until the caller hangs up, `ended` resolves, or the gateway ends the stream. */
async function follow(
  { exchange }: Visit,
  feed: ChangeFeed,
  ended: PromiseWithResolvers<void>,
  greet: () => Promise<unknown>,
): Promise<void> {
  if (exchange.signal.aborted) return;
  exchange.signal.addEventListener('abort', () => ended.resolve());
  exchange.stayOpen(ended.resolve, () => void feed.sync());
  await greet();
  feed.release();
  if (!exchange.response.writableEnded) await ended.promise;
}

const listenFilter = z.object({
  toolsListChanged: z.boolean().optional(),
  promptsListChanged: z.boolean().optional(),
  resourcesListChanged: z.boolean().optional(),
  resourceSubscriptions: z.array(z.string()).max(MAX_WATCHES).optional(),
});

export const listen = withParams(
  z.object({ notifications: listenFilter }),
  async (context, { notifications }) => {
    if (!context.outlet.canStream) return NEEDS_STREAM;
    const lists = CHANGING_LISTS.filter((name) => notifications[`${name}ListChanged`]);
    const meta = { [Meta.subscriptionId]: context.id };
    const trials: Watch[] = [];
    let watches: ResourceWatch[] = [];
    const feed = new ChangeFeed(context, {
      sender: context.client.sender,
      lists,
      watches: async () => watches,
      meta,
    });

    try {
      const uris = [...new Set(notifications.resourceSubscriptions)];
      const tried = await Promise.all(uris.map((uri) => tryWatch(context, uri, trials)));
      watches = tried.filter((each) => 'uri' in each);
      await feed.sync();
      for (const trial of trials) trial.stop();

      const granted = Object.fromEntries(lists.map((name) => [`${name}ListChanged`, true]));
      const resourceSubscriptions = watches.length > 0 ? watches.map(({ uri }) => uri) : undefined;
      await follow(context, feed, Promise.withResolvers(), () =>
        context.outlet.push({
          method: ACKNOWLEDGED,
          params: { _meta: meta, notifications: { ...granted, resourceSubscriptions } },
        }),
      );
      return { result: { _meta: meta } };
    } finally {
      for (const trial of trials) trial.stop();
      feed.close();
    }
  },
);

const resourceParams = z.object({ uri: z.string() });

export const subscribe = withParams(resourceParams, async (context, { uri }) => {
  const { sessionKey } = context.client.sender;
  if (sessionKey === undefined) return NEEDS_SESSION;
  const store = SessionStore.of(commonsOf(context));
  const { watches } = await store.read(sessionKey);
  if (watches.size >= MAX_WATCHES && !watches.has(uri)) {
    return errorReply(
      GatewayErrorCode.overLimit,
      `A session can subscribe to at most ${MAX_WATCHES} resources.`,
    );
  }

  const trials: Watch[] = [];
  try {
    const watch = await tryWatch(context, uri, trials);
    if (!('uri' in watch)) return watch;
    await store.write(sessionKey, { type: 'watch', uri, watch });
    return { result: {} };
  } finally {
    for (const trial of trials) trial.stop();
  }
});

export const unsubscribe = withParams(resourceParams, async (context, { uri }) => {
  const { sessionKey } = context.client.sender;
  if (sessionKey === undefined) return NEEDS_SESSION;
  await SessionStore.of(commonsOf(context)).write(sessionKey, { type: 'watch', uri });
  return { result: {} };
});

/** A legacy session's GET stream. A message may go to one stream only, so a newer one replaces it. */
export async function streamSession(visit: Visit, sender: Sender, sessionKey: string): Promise<void> {
  const commons = commonsOf(visit);
  const ended = Promise.withResolvers<void>();
  const watches = async (): Promise<Iterable<ResourceWatch>> => {
    const state = await SessionStore.of(commons).read(sessionKey);
    if (state.hasEnded) ended.resolve();
    return state.hasEnded ? [] : state.watches.values();
  };
  const feed = new ChangeFeed(visit, { sender, lists: CHANGING_LISTS, watches });
  const streamId = randomUUID();
  const leaveBus = commons.bus.subscribe(sessionTopic(sessionKey), z.string(), async (news) => {
    if (news === 'changed') await feed.sync();
    else if (news !== streamId) ended.resolve();
  });

  try {
    await feed.sync();
    await commons.bus.broadcast(sessionTopic(sessionKey), streamId);
    await follow(visit, feed, ended, () => visit.outlet.open());
  } finally {
    leaveBus();
    feed.close();
  }
}
