import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import type { StoredTool, ToolList, UserAccess } from '../access.ts';
import { chooseGateway, gatewayQuery } from '../choose-gateway.ts';
import { ApiError } from '../failure.ts';
import { route } from '../route.ts';
import { reviewChains } from '../tools/chains.ts';
import { newSecretName, planChange, toCommit } from '../tools/change.ts';
import { newTool, updatedTool, type EditedTool } from '../tools/edit.ts';
import {
  newToolBody,
  savedTool,
  shownTool,
  toolFields,
  toolOwner,
  type SavedTool,
} from '../tools/schemas.ts';
import { showTool } from '../tools/show.ts';

/** The operator's writes to status count as changes too, so a few lost races are normal. */
const MAX_ATTEMPTS = 10;

const toolParams = z.object({ id: z.string().describe('The name of the tool.') });

type Edit<Edited> = (tools: readonly StoredTool[], secretName: string) => { index: number; edited: Edited };

async function openTools(access: UserAccess, gateway: string | undefined): Promise<ToolList> {
  return access.openTools(await chooseGateway(access, gateway));
}

function find(tools: readonly StoredTool[], id: string): { index: number; stored: StoredTool } {
  const index = tools.findIndex(({ name }) => name === id);
  const stored = tools[index];
  if (stored === undefined) throw new ApiError(404, 'The Gateway has no REST tool of that name.');
  return { index, stored };
}

/** Reads, edits and writes, and starts again if someone else wrote in between. */
async function write<Edited extends EditedTool | undefined>(
  access: UserAccess,
  wanted: string | undefined,
  edit: Edit<Edited>,
): Promise<Edited> {
  const gateway = await chooseGateway(access, wanted);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const list = await access.openTools(gateway);
    const secretName = newSecretName(gateway);
    const { index, edited } = edit(list.tools, secretName);
    const change = planChange(list.tools, index, edited, secretName);
    edited?.warnings.push(...(await reviewChains(access, gateway, edited.tool, list.tools[index])));

    if (list.ownedBy !== undefined) throw toCommit(list.ownedBy, gateway, list.tools, change);
    if (edited && change.secret && access.session.place === 'laptop')
      edited.warnings.push(
        "Its credentials are now in the Gateway's file. Keep that out of version control.",
      );
    if ((await list.save(change)) === 'saved') return edited;
  }
  throw new ApiError(409, 'The Gateway keeps changing, so nothing was written. Try again.');
}

function saved({ tool, warnings }: EditedTool): SavedTool {
  return { ...showTool(tool), warnings };
}

/** What is beside `tool` is read with it: `visibility` has to be refused, and `team_id` is warned of. */
function unwrapped({ tool, ...beside }: JsonObject): JsonObject {
  if (!isJsonObject(tool)) return beside;
  const isRestricted = beside.visibility && beside.visibility !== 'public';
  return { ...beside, ...tool, ...(isRestricted ? { visibility: beside.visibility } : {}) };
}

export const toolRoutes = [
  route({
    method: 'get',
    path: '/tools',
    summary: "Lists a Gateway's REST tools.",
    query: gatewayQuery,
    reply: z.array(shownTool),
    answer: async ({ query }, access) => (await openTools(access, query.gateway)).tools.map(showTool),
  }),
  route({
    method: 'post',
    path: '/tools',
    summary: 'Adds a REST tool.',
    query: gatewayQuery,
    body: newToolBody,
    reply: savedTool,
    async answer({ query, body }, access) {
      const add: Edit<EditedTool> = (tools, secretName) => ({
        index: tools.length,
        edited: newTool(unwrapped(body), secretName),
      });
      return saved(await write(access, query.gateway, add));
    },
  }),
  route({
    method: 'get',
    path: '/tools/{id}',
    summary: 'Shows a REST tool.',
    params: toolParams,
    query: gatewayQuery,
    reply: shownTool,
    answer: async ({ params, query }, access) =>
      showTool(find((await openTools(access, query.gateway)).tools, params.id).stored),
  }),
  route({
    method: 'put',
    path: '/tools/{id}',
    summary: 'Changes the fields that are given, and keeps the rest.',
    params: toolParams,
    query: gatewayQuery,
    body: toolFields,
    reply: savedTool,
    async answer({ params, query, body }, access) {
      const update: Edit<EditedTool> = (tools, secretName) => {
        const { index, stored } = find(tools, params.id);
        return { index, edited: updatedTool(stored, unwrapped(body), secretName) };
      };
      return saved(await write(access, query.gateway, update));
    },
  }),
  route({
    method: 'delete',
    path: '/tools/{id}',
    summary: 'Removes a REST tool.',
    params: toolParams,
    query: gatewayQuery,
    reply: z.object({ status: z.literal('success'), message: z.string() }),
    async answer({ params, query }, access) {
      await write(access, query.gateway, (tools) => ({ ...find(tools, params.id), edited: undefined }));
      return { status: 'success' as const, message: `Tool ${params.id} was removed.` };
    },
  }),
  route({
    method: 'get',
    path: '/api/owner',
    summary: 'Says whether something else owns a Gateway.',
    query: gatewayQuery,
    reply: toolOwner,
    answer: async ({ query }, access) => ({ ownedBy: (await openTools(access, query.gateway)).ownedBy }),
  }),
];
