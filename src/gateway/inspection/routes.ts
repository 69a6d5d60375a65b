import express, { type ErrorRequestHandler, type Request, type RequestHandler, type Router } from 'express';
import type { Logger } from 'pino';
import { z } from 'zod';
import { trialCall } from '../../api/policy/case.ts';
import { decisionQuery } from '../../api/policy/decision.ts';
import { chainQuery, INSPECTION_PATHS, permissionQuery, toolQuery } from '../../api/policy/inspection.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import { INSPECTION_HEADER, isInspectionToken } from '../../net/inspection/token.ts';
import { check, formatPath } from '../../util/problems.ts';
import { traceOf } from '../telemetry/log.ts';
import type { Inspector } from './inspector.ts';

const MAX_TRIAL_BYTES = 1024 * 1024;
const NO_TOKEN = "This needs a token made from the Gateway's key within the last five minutes.";

const approvalQuery = z.object({ id: z.string() });
const unreadableBody = z.object({ status: z.int().min(400).max(499) });

function parsed<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const checked = check(schema, input);
  if (checked.ok) return checked.value;
  const problems = checked.problems.map(({ path, message }) =>
    [formatPath(path), message].filter(Boolean).join(': '),
  );
  throw new InspectionError(400, problems.join(' '));
}

function answerFailure(logger: Logger): ErrorRequestHandler {
  return (error: unknown, _request, response, _next) => {
    const status = unreadableBody.safeParse(error).data?.status;
    if (error instanceof InspectionError) response.status(error.status).json({ detail: error.message });
    else if (status !== undefined)
      response.status(400).json({ detail: 'Send a JSON object of at most 1 MiB.' });
    else {
      logger.error({ error: traceOf(error) }, 'inspection failed');
      response.status(500).json({ detail: 'The gateway failed. Its log has the cause.' });
    }
  };
}

/** What the control plane may ask a replica. It names users and tenants, so it takes the Gateway's key. */
export function inspectionRoutes(inspector: Inspector, logger: Logger): Router {
  const requireToken: RequestHandler = async (request, response, next) => {
    response.set('cache-control', 'no-store');
    const key = await inspector.key();
    if (!isInspectionToken(request.get(INSPECTION_HEADER) ?? '', key))
      throw new InspectionError(401, NO_TOKEN);
    next();
  };
  const answer =
    (make: (request: Request) => Promise<object>): RequestHandler =>
    async (request, response) => {
      response.json(await make(request));
    };

  return express
    .Router()
    .use('/inspect', requireToken)
    .get(
      INSPECTION_PATHS.decisions,
      answer(async ({ query }) => ({ decisions: await inspector.decisions(parsed(decisionQuery, query)) })),
    )
    .get(
      INSPECTION_PATHS.approvals,
      answer(async () => ({ approvals: await inspector.approvals() })),
    )
    .get(
      INSPECTION_PATHS.approval,
      answer(async ({ query }) => ({ approval: await inspector.approval(parsed(approvalQuery, query).id) })),
    )
    .get(
      INSPECTION_PATHS.shadows,
      answer(async () => ({ shadows: await inspector.shadows() })),
    )
    .get(
      INSPECTION_PATHS.permissions,
      answer(async ({ query }) => ({
        modules: await inspector.permissions(parsed(permissionQuery, query).limit),
      })),
    )
    .get(
      INSPECTION_PATHS.chain,
      answer(({ query }) => inspector.chain(parsed(chainQuery, query))),
    )
    .get(
      INSPECTION_PATHS.tools,
      answer(async ({ query }) => ({ tools: await inspector.tools(parsed(toolQuery, query).tenant) })),
    )
    .post(
      INSPECTION_PATHS.trial,
      express.json({ limit: MAX_TRIAL_BYTES }),
      answer(({ body }) => inspector.trial(parsed(trialCall, body))),
    )
    .use(answerFailure(logger));
}
