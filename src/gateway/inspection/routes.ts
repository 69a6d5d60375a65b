import express, { type ErrorRequestHandler, type Request, type RequestHandler, type Router } from 'express';
import { z } from 'zod';
import { isJsonObject } from '../../api/json.ts';
import { trialCall } from '../../api/policy/case.ts';
import { decisionQuery } from '../../api/policy/decision.ts';
import { INSPECTION_HEADER, isInspectionToken } from '../../api/policy/inspection-token.ts';
import {
  chainQuery,
  INSPECTION_PATHS,
  permissionQuery,
  toolQuery,
  type OfferedTool,
} from '../../api/policy/inspection.ts';
import { check, formatPath } from '../../api/problems.ts';
import { permissionsOf } from '../../plugins/modules/status.ts';
import { HttpError } from '../http-error.ts';
import type { Replica } from '../replica.ts';
import type { Revision } from '../revision.ts';
import { traceOf } from '../telemetry/log.ts';
import { tryCall } from '../trial/trial.ts';
import { isOffered, serverIdOf } from '../upstreams/catalogue.ts';
import { effectiveChainOf } from './chain.ts';

const MAX_TRIAL_BYTES = 1024 * 1024;
const NO_TOKEN = "This needs a token made from the Gateway's key within the last five minutes.";

const unreadableBody = z.object({ status: z.int().min(400).max(499) });

function parsed<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const checked = check(schema, input);
  if (checked.ok) return checked.value;
  const problems = checked.problems.map(({ path, message }) =>
    [formatPath(path), message].filter(Boolean).join(': '),
  );
  throw new HttpError(400, problems.join(' '));
}

function toolsOf({ upstreams, restTools }: Revision, tenant: string | undefined): OfferedTool[] {
  const offered = [...upstreams.catalogue().lists.tools.values()].filter((tool) => isOffered(tool, tenant));
  return offered.map((tool) => {
    const { description, inputSchema } = tool.definition;
    const ownSource = restTools.find(tool.name) === undefined ? 'module' : 'rest';
    return {
      name: tool.name,
      source: tool.upstream === undefined ? ownSource : 'upstream',
      upstream: serverIdOf(tool),
      description: typeof description === 'string' ? description : undefined,
      inputSchema: isJsonObject(inputSchema) ? inputSchema : undefined,
    };
  });
}

function liveRevision({ revisions }: Replica): Revision {
  if (revisions.current !== undefined) return revisions.current;
  throw new HttpError(503, 'The gateway has not loaded its config yet. Try again shortly.');
}

function answerFailure({ logger }: Replica): ErrorRequestHandler {
  return (error: unknown, _request, response, _next) => {
    const status = unreadableBody.safeParse(error).data?.status;
    if (error instanceof HttpError) response.status(error.reply.status).json({ detail: error.message });
    else if (status !== undefined)
      response.status(400).json({ detail: 'Send a JSON object of at most 1 MiB.' });
    else {
      logger.error({ error: traceOf(error) }, 'inspection failed');
      response.status(500).json({ detail: 'The gateway failed. Its log has the cause.' });
    }
  };
}

/** What the control plane may ask a replica. It names users and tenants, so it takes the Gateway's key. */
export function inspectionRoutes(replica: Replica): Router {
  const requireToken: RequestHandler = (request, response, next) => {
    response.set('cache-control', 'no-store');
    const { key } = liveRevision(replica).config.installation;
    if (!isInspectionToken(request.get(INSPECTION_HEADER) ?? '', key)) throw new HttpError(401, NO_TOKEN);
    next();
  };
  const answer =
    (make: (request: Request, revision: Revision) => object | Promise<object>): RequestHandler =>
    async (request, response) => {
      response.json(await make(request, liveRevision(replica)));
    };

  return express
    .Router()
    .use('/inspect', requireToken)
    .get(
      INSPECTION_PATHS.decisions,
      answer(({ query }) => ({ decisions: replica.decisions.find(parsed(decisionQuery, query)) })),
    )
    .get(
      INSPECTION_PATHS.shadows,
      answer(() => ({ shadows: replica.shadows.results() })),
    )
    .get(
      INSPECTION_PATHS.permissions,
      answer(({ query }, { modules }) => {
        const { limit } = parsed(permissionQuery, query);
        return {
          modules: [...modules.entries.keys()].flatMap((name) => permissionsOf(modules, name, limit) ?? []),
        };
      }),
    )
    .get(
      INSPECTION_PATHS.chain,
      answer(({ query }, revision) => effectiveChainOf(revision, parsed(chainQuery, query))),
    )
    .get(
      INSPECTION_PATHS.tools,
      answer(({ query }, revision) => ({ tools: toolsOf(revision, parsed(toolQuery, query).tenant) })),
    )
    .post(
      INSPECTION_PATHS.trial,
      express.json({ limit: MAX_TRIAL_BYTES }),
      answer(({ body }, revision) => tryCall(replica, revision, parsed(trialCall, body))),
    )
    .use(answerFailure(replica));
}
