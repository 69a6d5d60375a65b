import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { Meta } from '../../../mcp/protocol.ts';
import { CallError, GatewayErrorCode, invalid } from '../../call-error.ts';
import { ACKNOWLEDGED } from '../../upstreams/mcp/listen.ts';
import type { Watch } from '../../upstreams/mcp/watches.ts';
import type { Sender } from '../../upstreams/outbound.ts';
import { findResource, unknownResource } from './calls.ts';
import { ChangeFeed } from './change-feed.ts';
import { sharedStateOf, withParams, type McpHttpContext, type McpRequestContext } from './context.ts';
import { NEEDS_SESSION } from './legacy-client.ts';
import { sendCall, type Operation } from './mcp-call.ts';
import type { ResourceWatch } from './session-records.ts';
import { SessionStore, sessionTopic } from './session-store.ts';

const MAX_WATCHES = 256;
const CHANGING_LISTS = ['tools', 'prompts', 'resources'] as const;

export const NEEDS_STREAM = invalid(
  ErrorCode.invalidRequest,
  'This needs a stream. Accept text/event-stream.',
  { status: 406 },
);

/** Checks a URI as a read would, and subscribes upstream. Stop what is in `trials` once a feed has taken over. */
async function tryWatch(
  context: McpRequestContext,
  uri: string,
  trials: Watch[],
): Promise<ResourceWatch | CallError> {
  const target = findResource(context, uri);
  if (!target) return unknownResource(uri);
  const operation: Operation = {
    purpose: 'lookup',
    find: findResource,
    async send({ target: final, sender }) {
      const trial = final.upstream?.watch(final.name, sender, () => {});
      if (trial) trials.push(trial);
      return (await trial?.started) ?? { result: {} };
    },
  };
  const sent = await sendCall(context, operation, target, {});
  if (sent instanceof CallError) return sent;
  return { uri, upstreamUri: sent.target.name, upstream: sent.target.upstream?.name ?? '' };
}

/** Keeps a feed going until the caller hangs up, `ended` resolves, or the gateway ends the stream. */
async function follow(
  { exchange }: McpHttpContext,
  feed: ChangeFeed,
  ended: PromiseWithResolvers<void>,
  greet: () => Promise<unknown>,
): Promise<CallError | undefined> {
  if (exchange.signal.aborted) return undefined;
  exchange.signal.addEventListener('abort', () => ended.resolve());
  const full = exchange.stayOpen(ended.resolve, () => void feed.sync());
  if (full) return full;
  await greet();
  feed.release();
  if (!exchange.response.writableEnded) await ended.promise;
  return undefined;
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
    if (!context.responder.canStream) return NEEDS_STREAM;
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
      const full = await follow(context, feed, Promise.withResolvers(), () =>
        context.responder.push({
          method: ACKNOWLEDGED,
          params: { _meta: meta, notifications: { ...granted, resourceSubscriptions } },
        }),
      );
      return full ?? { result: { _meta: meta } };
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
  const store = SessionStore.of(sharedStateOf(context));
  const { watches } = await store.read(sessionKey);
  if (watches.size >= MAX_WATCHES && !watches.has(uri)) {
    return invalid(
      GatewayErrorCode.overLimit,
      `A session can subscribe to at most ${MAX_WATCHES} resources.`,
    );
  }

  const trials: Watch[] = [];
  try {
    const watch = await tryWatch(context, uri, trials);
    if (watch instanceof CallError) return watch;
    await store.write(sessionKey, { type: 'watch', uri, watch });
    return { result: {} };
  } finally {
    for (const trial of trials) trial.stop();
  }
});

export const unsubscribe = withParams(resourceParams, async (context, { uri }) => {
  const { sessionKey } = context.client.sender;
  if (sessionKey === undefined) return NEEDS_SESSION;
  await SessionStore.of(sharedStateOf(context)).write(sessionKey, { type: 'watch', uri });
  return { result: {} };
});

/** A legacy session's GET stream. A message may go to one stream only, so a newer one replaces it. */
export async function streamSession(
  http: McpHttpContext,
  sender: Sender,
  sessionKey: string,
): Promise<CallError | undefined> {
  const sharedState = sharedStateOf(http);
  const ended = Promise.withResolvers<void>();
  const watches = async (): Promise<Iterable<ResourceWatch>> => {
    const state = await SessionStore.of(sharedState).read(sessionKey);
    if (state.hasEnded) ended.resolve();
    return state.hasEnded ? [] : state.watches.values();
  };
  const feed = new ChangeFeed(http, { sender, lists: CHANGING_LISTS, watches });
  const streamId = randomUUID();
  const leaveBus = sharedState.bus.subscribe(sessionTopic(sessionKey), z.string(), async (news) => {
    if (news === 'changed') await feed.sync();
    else if (news !== streamId) ended.resolve();
  });

  try {
    await feed.sync();
    await sharedState.bus.broadcast(sessionTopic(sessionKey), streamId);
    return await follow(http, feed, ended, () => http.responder.open());
  } finally {
    leaveBus();
    feed.close();
  }
}
