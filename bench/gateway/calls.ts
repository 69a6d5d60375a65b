/** Something that takes MCP calls for the upstream's tool. */
export interface Endpoint {
  url: string;
  /** Default: echo. */
  tool?: string;
  token?: string;
  /** Whether its replies must have been masked, or else must not. */
  masks?: boolean;
}

const VERSION = '2026-07-28';

export function headersFor({ tool = 'echo', token }: Endpoint): Record<string, string> {
  return {
    'content-type': 'application/json',
    accept: 'application/json, text/event-stream',
    'mcp-protocol-version': VERSION,
    'mcp-method': 'tools/call',
    'mcp-name': tool,
    ...(token && { authorization: `Bearer ${token}` }),
  };
}

export function bodiesFor({ tool = 'echo' }: Endpoint, texts: string[]): string[] {
  const _meta = {
    'io.modelcontextprotocol/protocolVersion': VERSION,
    'io.modelcontextprotocol/clientCapabilities': {},
    'io.modelcontextprotocol/clientInfo': { name: 'bench', version: '1' },
  };
  return texts.map((text, id) => {
    const params = { name: tool, arguments: { text }, _meta };
    return JSON.stringify({ jsonrpc: '2.0', id, method: 'tools/call', params });
  });
}
