import { unescape } from 'node:querystring';
import type { Door } from './door.ts';
import { mcpDoor } from './mcp/door.ts';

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
];

export function matchRoute(path: string): { route: Route; name: string | undefined } | undefined {
  for (const route of ROUTES) {
    const match = route.pattern.exec(path);
    if (match !== null) return { route, name: match[1] && unescape(match[1]) };
  }
  return undefined;
}
