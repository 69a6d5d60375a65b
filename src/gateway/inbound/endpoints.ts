import { unescape } from 'node:querystring';
import type { ProtocolHandler } from '../call/protocol-handler.ts';
import { a2aHandler } from './a2a/handler.ts';
import { actionHandler, statusHandler } from './actions/handler.ts';
import { approvalsHandler } from './approvals/handler.ts';
import { getRoutesHandler } from './get-routes.ts';
import { labelsHandler } from './labels.ts';
import { mcpHandler } from './mcp/handler.ts';
import { restHandler } from './rest/handler.ts';

interface Endpoint {
  /** Names it in metrics and logs. */
  label: string;
  handler: ProtocolHandler;
}

const MCP: Endpoint = { label: '/mcp', handler: mcpHandler };

const ENDPOINTS: readonly (Endpoint & { pattern: RegExp })[] = [
  { label: '/servers/{upstream}/mcp', pattern: /^\/servers\/([^/]+)\/mcp\/?$/, handler: mcpHandler },
  { label: '/passthrough/{tool}', pattern: /^\/passthrough\/(.+)$/, handler: restHandler },
  { label: '/plugin/ipc/status', pattern: /^\/plugin\/ipc\/status\/?$/, handler: statusHandler },
  { label: '/plugin/ipc/{plugin}/{action}', pattern: /^\/plugin\/ipc\/(.+)$/, handler: actionHandler },
  { label: '/approvals', pattern: /^\/approvals(?:\/([^/]+))?\/?$/, handler: approvalsHandler },
  { label: '/labels/{user}', pattern: /^\/labels\/(.+)$/, handler: labelsHandler },
  {
    label: '/a2a/{agent}',
    pattern: /^\/a2a(?:\/([-\w]+))?(?:\/|\/\.well-known\/agent(?:-card)?\.json)?$/,
    handler: a2aHandler,
  },
];

const OTHER: Endpoint = { label: 'other', handler: getRoutesHandler };

export function matchEndpoint(path: string): { endpoint: Endpoint; name: string | undefined } {
  if (path === '/mcp' || path === '/mcp/') return { endpoint: MCP, name: undefined };
  for (const endpoint of ENDPOINTS) {
    const match = endpoint.pattern.exec(path);
    if (match !== null) return { endpoint, name: match[1] && unescape(match[1]) };
  }
  return { endpoint: OTHER, name: undefined };
}
