/** Something that takes MCP calls for the upstream's tool. */
export interface Endpoint {
  url: string;
  /** Default: echo. */
  tool?: string;
  token?: string;
  /** Beside the text. */
  moreArguments?: object;
  /** Whether its replies must have been masked, or else must not. */
  masks?: boolean;
  /** With it, the calls are those of a session-based client. */
  sessionId?: string;
}

const STATELESS_VERSION = '2026-07-28';
const SESSION_VERSION = '2025-11-25';
const clientInfo = { name: 'bench', version: '1' };

function commonHeaders({ token }: Endpoint): Record<string, string> {
  return {
    'content-type': 'application/json',
    accept: 'application/json, text/event-stream',
    ...(token && { authorization: `Bearer ${token}` }),
  };
}

export function headersFor(endpoint: Endpoint): Record<string, string> {
  const { tool = 'echo', sessionId } = endpoint;
  const ofEra: Record<string, string> = sessionId
    ? { 'mcp-protocol-version': SESSION_VERSION, 'mcp-session-id': sessionId }
    : { 'mcp-protocol-version': STATELESS_VERSION, 'mcp-method': 'tools/call', 'mcp-name': tool };
  return { ...commonHeaders(endpoint), ...ofEra };
}

export function bodiesFor({ tool = 'echo', sessionId, moreArguments }: Endpoint, texts: string[]): string[] {
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': STATELESS_VERSION,
    'io.modelcontextprotocol/clientCapabilities': {},
    'io.modelcontextprotocol/clientInfo': clientInfo,
  };
  return texts.map((text, id) => {
    const params = {
      name: tool,
      arguments: { text, ...moreArguments },
      _meta: sessionId ? undefined : _meta,
    };
    return JSON.stringify({ jsonrpc: '2.0', id, method: 'tools/call', params });
  });
}

/** The same endpoint, as a session-based client calls it after its handshake. */
export async function inSession<Target extends Endpoint>(endpoint: Target): Promise<Target> {
  const post = (headers: Record<string, string>, message: object) =>
    fetch(endpoint.url, { method: 'POST', headers, body: JSON.stringify({ jsonrpc: '2.0', ...message }) });

  const params = { protocolVersion: SESSION_VERSION, capabilities: {}, clientInfo };
  const reply = await post(commonHeaders(endpoint), { id: 0, method: 'initialize', params });
  const sessionId = reply.headers.get('mcp-session-id');
  if (!sessionId) throw new Error(`No session was opened: ${await reply.text()}`);
  const opened = { ...endpoint, sessionId };
  await post(headersFor(opened), { method: 'notifications/initialized' });
  return opened;
}
