import { unescape } from 'node:querystring';
import { a2aDoor } from './a2a/door.ts';
import { actionDoor, statusDoor } from './actions/door.ts';
import type { Door } from './door.ts';
import { mcpDoor } from './mcp/door.ts';
import { passthroughDoor } from './rest/passthrough.ts';

export interface Route {
  /** Names the route in metrics and logs. */
  label: string;
  pattern: RegExp;
  door: Door;
}

/** The hot path. Whatever is not listed here goes to express. */
const ROUTES: readonly Route[] = [
  { label: '/mcp', pattern: /^\/mcp\/?$/, door: mcpDoor },
  { label: '/servers/{upstream}/mcp', pattern: /^\/servers\/([^/]+)\/mcp\/?$/, door: mcpDoor },
  { label: '/passthrough/{tool}', pattern: /^\/passthrough\/(.+)$/, door: passthroughDoor },
  { label: '/plugin/ipc/status', pattern: /^\/plugin\/ipc\/status\/?$/, door: statusDoor },
  { label: '/plugin/ipc/{plugin}/{action}', pattern: /^\/plugin\/ipc\/(.+)$/, door: actionDoor },
  {
    label: '/a2a/{agent}',
    pattern: /^\/a2a(?:\/([-\w]+))?(?:\/|\/\.well-known\/agent(?:-card)?\.json)?$/,
    door: a2aDoor,
  },
];

export function matchRoute(path: string): { route: Route; name: string | undefined } | undefined {
  for (const route of ROUTES) {
    const match = route.pattern.exec(path);
    if (match !== null) return { route, name: match[1] && unescape(match[1]) };
  }
  return undefined;
}
