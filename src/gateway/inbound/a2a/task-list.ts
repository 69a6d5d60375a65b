import { z } from 'zod';
import { ErrorCode, jsonObject } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, invalid } from '../../call-error.ts';
import type { Outcome } from '../../upstreams/outbound.ts';
import type { CallerIds } from './ids.ts';
import { normalize, TASK_LIST } from './shapes.ts';

const MAX_PAGE_SIZE = 100;
const DEFAULT_PAGE_SIZE = 50;
/** Bounds the work of one request. The caller then gets a short page, and a token to go on with. */
const MAX_PAGES_READ = 10;
const HISTORY_READ = 1000;
const TOKEN_LIFETIME_MS = 3_600_000;
const USER_ROLES = new Set<unknown>(['ROLE_USER', 'user', 1]);

const listParams = z.object({
  contextId: z.string().nullish(),
  pageToken: z.string().nullish(),
  pageSize: z.int().min(1).max(MAX_PAGE_SIZE).nullish(),
  historyLength: z.int().min(0).nullish(),
});

const position = z.object({
  /** The agent's token for the page to read. It may name another caller's task, so it is encrypted. */
  token: z.string().optional(),
  /** The last task on that page that the caller has had. */
  after: z.unknown().optional(),
  given: z.int(),
});
type Cursor = Omit<z.infer<typeof position>, 'given'>;

const objects = z.array(jsonObject).catch([]);

/** The agent lists the tasks of all callers. This reads its pages, and gives a page of one caller's. */
export async function listOwnTasks(
  params: JsonObject,
  ids: CallerIds,
  ask: (params: JsonObject) => Promise<Outcome>,
): Promise<Outcome> {
  const wanted = listParams.safeParse(params).data;
  if (!wanted) return invalidParams(`pageSize must be 1 to ${MAX_PAGE_SIZE}, and historyLength 0 or more.`);
  const pageSize = wanted.pageSize ?? DEFAULT_PAGE_SIZE;
  const binding = [...ids.binding, 'page'];
  const start = wanted.pageToken ? ids.sealer.open(binding, wanted.pageToken, position) : { given: 0 };
  if (!start) return invalidParams('The pageToken has expired, or is not yours. List again from the start.');

  const tasks: JsonObject[] = [];
  let next: Cursor | undefined = start;
  let totalSize = start.given;
  for (let read = 0; next && read < MAX_PAGES_READ && tasks.length < pageSize; read++) {
    const cursor: Cursor = next;
    const outcome = await ask({
      ...params,
      pageToken: cursor.token,
      pageSize: MAX_PAGE_SIZE,
      historyLength: HISTORY_READ,
    });
    if (outcome instanceof CallError) return outcome;

    const page = normalize(outcome.result, TASK_LIST);
    const own = objects.parse(page.tasks).filter((task) => isOwn(task, ids, wanted.contextId));
    const fresh = own.slice(own.findIndex(({ id }) => id === cursor.after) + 1);
    const room = pageSize - tasks.length;
    tasks.push(...fresh.slice(0, room));
    totalSize += fresh.length;
    next = fresh.length > room ? { ...cursor, after: tasks.at(-1)?.id } : startOfNext(page);
  }

  const given = start.given + tasks.length;
  return {
    result: {
      tasks: tasks.map((task) => withHistory(task, wanted.historyLength ?? undefined)),
      nextPageToken: next ? ids.sealer.seal(binding, { ...next, given }, TOKEN_LIFETIME_MS) : '',
      pageSize,
      totalSize,
    },
  };
}

function invalidParams(message: string): CallError {
  return invalid(ErrorCode.invalidParams, message, { unsent: true });
}

function startOfNext({ nextPageToken: token }: JsonObject): { token: string } | undefined {
  return typeof token === 'string' && token !== '' ? { token } : undefined;
}

/** A task is the caller's if it holds one of the caller's messages. Where none are kept, the context decides. */
function isOwn(task: JsonObject, ids: CallerIds, contextId: string | null | undefined): boolean {
  const history = objects.parse(task.history);
  if (history.some(({ messageId }) => typeof messageId === 'string' && ids.sent(messageId))) return true;
  return (
    Boolean(contextId) && task.contextId === contextId && !history.some(({ role }) => USER_ROLES.has(role))
  );
}

function withHistory(task: JsonObject, length: number | undefined): JsonObject {
  if (length === undefined) return task;
  const { history, ...rest } = task;
  return length > 0 && Array.isArray(history) ? { ...rest, history: history.slice(-length) } : rest;
}
