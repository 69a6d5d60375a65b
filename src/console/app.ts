import express, { type ErrorRequestHandler, type Express, type Request, type Response } from 'express';
import type { Logger } from 'pino';
import { z } from 'zod';
import { loadAssets, PAGE_HEADERS, type Asset } from '../net/web-page.ts';
import type { SignIn } from './access.ts';
import { ApiError } from './failure.ts';
import { openApiDocument } from './openapi.ts';
import type { Route } from './route.ts';
import { approvalRoutes } from './routes/approvals.ts';
import { inspectionRoutes } from './routes/inspection.ts';
import { overviewRoutes } from './routes/overview.ts';
import { toolRoutes } from './routes/tools.ts';

const ROUTES = [...overviewRoutes, ...inspectionRoutes, ...approvalRoutes, ...toolRoutes];
const MAX_BODY = '1mb';

const clientFault = z.object({ status: z.int().min(400).max(499) });
const parseJson = express.json({ limit: MAX_BODY, type: () => true });

/** The token is never in a cookie, so no other site's page can make a browser send it. */
function tokenOf(request: Request): string {
  const [, token] = /^Bearer +([!-~]+)$/i.exec(request.headers.authorization ?? '') ?? [];
  if (token === undefined) throw new ApiError(401, 'Send a token, as "Authorization: Bearer TOKEN".');
  return token;
}

function readBody(request: Request, response: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    parseJson(request, response, (error?: unknown) => {
      if (error === undefined) return resolve();
      // The parser's own message quotes the body, which may hold a credential.
      const status = clientFault.safeParse(error).data?.status ?? 400;
      reject(new ApiError(status, `The body must be a JSON object of at most ${MAX_BODY}.`));
    });
  });
}

function expressPaths({ path }: Route): string[] {
  const written = path.replaceAll(/\{(\w+)\}/g, ':$1');
  // ContextForge serves its tool API under both.
  return written.startsWith('/tools') ? [written, `/v1${written}`] : [written];
}

function answerFailure(logger: Logger): ErrorRequestHandler {
  return (error: unknown, request, response, _next) => {
    if (error instanceof ApiError) {
      if (error.status === 401) response.set('www-authenticate', 'Bearer');
      response.status(error.status).json(error.body);
    } else if (error instanceof URIError) {
      response.status(400).json({ detail: 'The path is not validly percent-encoded.' });
    } else {
      logger.error({ err: error, method: request.method, path: request.path }, 'a console request failed');
      response.status(500).json({ detail: "Something went wrong. The cause is in the server's log." });
    }
  };
}

export function consoleApp(signIn: SignIn, logger: Logger): Express {
  const app = express().disable('x-powered-by');
  app.use((_request, response, next) => {
    response.set(PAGE_HEADERS);
    next();
  });

  for (const route of ROUTES) {
    app[route.method](expressPaths(route), async (request, response) => {
      const access = await signIn(tokenOf(request));
      if (route.body !== undefined) await readBody(request, response);
      response.json(await route.answer(request, access));
      if (route.method === 'get') return;
      logger.info(
        { user: access.session.user, method: request.method, path: request.path },
        'console request',
      );
    });
  }
  app.get('/openapi.json', (_request, response) => {
    response.json(openApiDocument(ROUTES));
  });

  // Read on first use: most processes never serve the page.
  let assets: Promise<Map<string, Asset>> | undefined;
  app.get(['/', '/page/*file'], async (request, response, next) => {
    const name = request.path === '/' ? 'index.html' : request.path.slice('/page/'.length);
    const asset = (await (assets ??= loadAssets('console'))).get(name);
    if (asset === undefined) next();
    else response.set('cache-control', 'no-cache').type(asset.type).send(asset.text);
  });

  app.use(() => {
    throw new ApiError(404, 'There is no such route. /openapi.json lists them.');
  });
  return app.use(answerFailure(logger));
}
