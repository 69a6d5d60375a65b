import { describe, expect, it } from 'vitest';
import { compileYaml } from '../support/manifests.ts';
import { fromSecret, manifests, plugin, secret } from '../support/mcp/manifests.ts';

const TOKEN = fromSecret('api', 'token');
const manyEntries = Object.fromEntries(Array.from({ length: 51 }, (_item, at) => [`a${at}`, `b${at}`]));

function compiled(fields: object, ...others: object[]) {
  const restTools = [{ name: 'tool', url: 'https://api.example.com/users/{id}', ...fields }];
  return compileYaml(manifests({ restTools }, secret('api', { token: 't' }), ...others));
}

describe('validating restTools', () => {
  it.each([
    [{ baseUrl: 'api.example.com' }, 'baseUrl: base_url must be a valid URL with scheme and netloc'],
    [{ baseUrl: 'ftp://api.example.com' }, 'base_url must be a valid URL with scheme and netloc'],
    [{ pathTemplate: 'users' }, "path_template must start with '/'"],
    [{ timeoutMs: 0 }, 'timeout_ms must be a positive integer'],
    [{ timeoutMs: 1.5 }, 'timeout_ms must be a positive integer'],
    [{ pluginChainPre: ['custom_plugin'] }, 'Unknown plugin: custom_plugin'],
    [{ allowlist: ['*.example.com'] }, 'Invalid host/scheme in allowlist: *.example.com'],
    [{ queryMapping: manyEntries }, 'Mapping must not contain more than 50 entries'],
    [{ headerMapping: { a: 'Authorization' } }, "header_mapping targets blocked header 'Authorization'"],
    [{ headerMapping: { a: 'host' } }, "header_mapping targets blocked header 'host'"],
    [{ headerMapping: { a: 'X Y' } }, "header_mapping contains invalid header name 'X Y'"],
    [
      { headerMapping: { a: 'X-API-Key' }, headers: [{ name: 'x-api-key', valueFrom: TOKEN }] },
      "header_mapping targets sensitive header 'X-API-Key'",
    ],
    [{ url: undefined }, 'Set url, or baseUrl with pathTemplate.'],
    [{ url: 'https://{region}.example.com/' }, 'An argument cannot choose the host'],
    [{ baseUrl: 'https://example.com{rest}' }, 'An argument cannot choose the host'],
    [{ url: 'https:///example.com' }, 'Write a URL with a host'],
    [{ url: 'https://ann:pw@example.com/' }, 'Take the credentials out of the URL'],
    [{ baseUrl: 'http://169.254.0.1' }, 'Link-local'],
    [{ pathTemplate: '/{+path}' }, 'Write each slot as {name}'],
    [{ pathTemplate: '/%2{a}' }, 'cannot complete a percent-escape'],
    [{ pathTemplate: '/?{a}=1' }, 'cannot name a query parameter'],
    [{ pathTemplate: '/#top' }, 'A fragment is never sent'],
    [{ pathTemplate: '/?q=1', queryMapping: { a: 'q' } }, 'already sets the query parameter "q"'],
    [{ headerMapping: { a: 'X-A', b: 'x-a' } }, 'already sent as x-a'],
    [
      { bearerTokenFrom: TOKEN, headers: [{ name: 'Authorization', value: 'x' }] },
      'already sets Authorization',
    ],
    [{ bearerTokenFrom: TOKEN, basicAuth: { username: 'a', passwordFrom: TOKEN } }, 'Set only one of'],
    [{ headers: [{ name: 'Content-Length', value: '1' }] }, 'sets this header itself'],
    [{ bodyArgument: 'body' }, 'A GET has no body'],
    [{ method: 'POST', headers: [{ name: 'Content-Type', value: 'text/xml' }] }, 'set bodyArgument'],
    [{ url: 'http://example.com', tls: { caFrom: TOKEN } }, 'tls needs a URL that starts with https://'],
    [{ inputSchema: { type: 'array' } }, 'Write type: object'],
    [{ outputSchema: { requird: ['id'] } }, 'outputSchema: This schema cannot be used'],
    [{ jsonpathFilter: '$.users[*].id' }, 'this is a jq program'],
    [{ query_mapping: {} }, 'Did you mean "queryMapping"?'],
  ])('refuses %j', (fields, message) => {
    expect(compiled(fields).errors).toEqual([expect.stringContaining(message)]);
  });

  it('takes an API key as a mapped header, an empty pathTemplate, and a schema as mere data', () => {
    const inputSchema = { examples: [{ a: null, ...fromSecret('absent', 'key') }] };

    const { errors, warnings, inForce } = compiled({
      headerMapping: { a: 'X-API-Key' },
      pathTemplate: '',
      inputSchema,
    });

    expect([errors, warnings]).toEqual([[], []]);
    expect(inForce?.config.gateway.spec.restTools?.[0]?.inputSchema).toEqual(inputSchema);
  });

  it.each([
    [{ allowlist: ['example.com'] }, [], 'every call of this tool is refused'],
    [{ pluginChainPost: ['pii'] }, [], 'pluginChainPost[0]: Unknown plugin: pii.'],
    [{ pluginChainPre: ['rate_limit'] }, [], 'until the Gateway has a Plugin with builtin: rate_limiter'],
    [
      { pluginChainPre: ['pii'] },
      [plugin('pii', { builtin: 'pii_filter', mode: 'disabled' })],
      'runs without it',
    ],
    [
      { pluginChainPre: ['retry'] },
      [plugin('retry', { builtin: 'retry_with_backoff' })],
      'no tool_pre_invoke hook',
    ],
    [{}, [plugin('pii', { builtin: 'pii_filter', chainOnly: true })], 'so it never runs'],
  ])('warns of %j (%#)', (fields, others, message) => {
    expect(compiled(fields, ...others)).toMatchObject({
      errors: [],
      warnings: [expect.stringContaining(message)],
    });
  });
});
