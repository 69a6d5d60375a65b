import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { importFile, toYaml } from '../../src/import/import-file.ts';
import { createSecretCommand } from '../../src/import/secrets.ts';
import { compileYaml } from '../support/manifests.ts';
import { secret } from '../support/mcp/manifests.ts';
import { reply, startApi, startRestGateway } from './support.ts';

const PETS = readFileSync(join(import.meta.dirname, 'openapi.yaml'), 'utf8');
const TOOL = { name: 'get_user', request_type: 'GET', url: 'https://api.example.com/users/{id}' };

/** Whatever is printed must pass `validate`. Each Secret value is the name of its key. */
function imported(input: unknown) {
  const text = typeof input === 'string' ? input : JSON.stringify(input, undefined, 2);
  const { documents, remarks, secrets } = importFile(Buffer.from(text), { gateway: 'main', env: {} });
  const made = secrets.map(({ name, origins }) =>
    secret(name, Object.fromEntries(origins.keys().map((key) => [key, key]))),
  );
  const yaml = toYaml([...documents, ...made]);
  if (documents.length > 0) expect(compileYaml(yaml).errors).toEqual([]);

  const messagesOf = (wanted: string) =>
    remarks.filter(({ severity }) => severity === wanted).map(({ message }) => message);
  return {
    yaml,
    remarks,
    tools: parse(toYaml(documents))?.spec.restTools ?? [],
    errors: messagesOf('error'),
    warnings: messagesOf('warning').join('\n'),
    printed: [toYaml(documents), JSON.stringify(remarks), ...secrets.map(createSecretCommand)].join('\n'),
  };
}

describe('importing ContextForge tools', () => {
  const camel = {
    name: TOOL.name,
    requestType: 'GET',
    integrationType: 'REST',
    url: TOOL.url,
    queryMapping: null,
  };
  const derived = { baseUrl: 'https://api.example.com', pathTemplate: '/users/{id}' };

  it.each([
    ['one tool', TOOL],
    ['a list', [TOOL]],
    ['the wrapped POST body', { tool: TOOL, team_id: null }],
    ['a list of those', [{ tool: TOOL }]],
    ['a page of GET /tools', { tools: [{ ...camel, ...derived }], nextCursor: null }],
  ])('reads %s', (_name, input) => {
    expect(imported(input)).toMatchObject({ errors: [], tools: [{}] });
    expect(imported(input).tools).toEqual([{ name: TOOL.name, method: 'GET', url: TOOL.url }]);
  });

  it('carries every field over, and names what it leaves out', () => {
    const same = { description: 'Finds.', allowlist: ['api.example.com'], deprecated: true };
    const schema = { type: 'object', properties: { userId: { type: 'string' } } };

    const { tools, warnings } = imported({
      ...TOOL,
      ...same,
      displayName: 'User',
      tags: ['a', { id: 'b', label: 'B' }],
      annotations: { readOnlyHint: true, audience: 'ops' },
      base_url: 'https://eu.example.com',
      headers: { Accept: 'text/csv' },
      query_mapping: { userId: 'user_id' },
      header_mapping: { apiKey: 'X-API-Key' },
      timeout_ms: 25_000,
      expose_passthrough: false,
      plugin_chain_pre: ['rate_limit'],
      plugin_chain_post: ['response_shape'],
      inputSchema: schema,
      output_schema: { $schema: 'http://json-schema.org/draft-04/schema#', type: 'array', 'x-note': 1 },
      jsonpath_filter: '.data',
      createdAt: '2026-01-01',
    });

    expect(tools).toEqual([
      {
        ...same,
        name: TOOL.name,
        method: 'GET',
        url: TOOL.url,
        title: 'User',
        tags: ['a', 'B'],
        annotations: { readOnlyHint: true },
        baseUrl: 'https://eu.example.com',
        headers: [{ name: 'Accept', value: 'text/csv' }],
        queryMapping: { userId: 'user_id' },
        headerMapping: { apiKey: 'X-API-Key' },
        timeoutMs: 25_000,
        exposePassthrough: false,
        pluginChainPre: ['rate_limit'],
        pluginChainPost: ['response_shape'],
        inputSchema: schema,
        outputSchema: { type: 'array' },
        jsonpathFilter: '.data',
      },
    ]);
    for (const word of [
      'audience',
      'created_at',
      'x-note',
      'called url alone',
      'not in the allowlist',
      'sent too',
    ]) {
      expect(warnings).toContain(word);
    }
  });

  const ref = (key: string) => ({ secretKeyRef: { name: 'get-user-credentials', key } });
  const basicAuth = { username: 'ann', passwordFrom: ref('password') };
  const keyHeader = { headers: [{ name: 'X-Key', valueFrom: ref('header-x-key') }] };

  it.each([
    [{ auth_type: 'bearer', auth_token: 'marked' }, { bearerTokenFrom: ref('token') }],
    [{ auth_type: 'basic', auth_username: 'ann', auth_password: 'marked' }, { basicAuth }],
    [{ auth: { authType: 'basic', username: 'ann', password: 'marked' } }, { basicAuth }],
    [{ auth_type: 'authheaders', auth_headers: [{ key: 'X-Key', value: 'marked' }] }, keyHeader],
    [{ auth_type: 'authheaders', auth_header_key: 'X-Key', auth_header_value: 'marked' }, keyHeader],
    [{ headers: { 'X-Key': 'marked' } }, keyHeader],
    [{ headers: { Authorization: 'marked' }, auth_type: 'bearer' }, { bearerTokenFrom: ref('token') }],
    [{ url: 'https://ann:marked@example.com/' }, { url: 'https://example.com/', basicAuth }],
    [{ url: 'https://marked@example.com/' }, { headers: [{ valueFrom: ref('authorization') }] }],
    [
      { url: 'https://example.com/?v=1&api_key=marked&key={key}' },
      {
        url: 'https://example.com/?v=1&key={key}',
        query: [{ name: 'api_key', valueFrom: ref('query-api_key') }],
      },
    ],
  ])('turns the credential in %j into a Secret reference', (fields, expected) => {
    const { tools, printed } = imported({ ...TOOL, ...fields });

    expect(tools).toMatchObject([expected]);
    expect(printed).not.toContain('marked');
  });

  it.each([
    [
      { integration_type: 'MCP', query_mapping: {} },
      "Field 'query_mapping' is only allowed for integration_type 'REST'",
    ],
    [{ base_url: 'api.example.com' }, 'base_url must be a valid URL with scheme and netloc'],
    [{ path_template: 'users' }, "path_template must start with '/'"],
    [{ timeout_ms: -1 }, 'timeout_ms must be a positive integer'],
    [{ plugin_chain_pre: ['custom_plugin'] }, 'Unknown plugin: custom_plugin'],
    [{ request_type: 'SSE' }, '"SSE" is not valid here'],
    [{ visibility: 'private' }, 'auth.rules'],
    [{ auth_type: 'oauth' }, 'Only basic, bearer and authheaders'],
    [{ headers: [] }, 'Write a map here'],
    [{ name: TOOL.name }, 'same name'],
  ])('refuses a tool with %j, and prints the others', (fields, message) => {
    const { tools, errors } = imported([TOOL, { ...TOOL, name: 'other', ...fields }]);

    expect(errors).toEqual([expect.stringContaining(message)]);
    expect(tools).toHaveLength(1);
  });

  it('leaves a disabled tool out with only a warning', () => {
    expect(imported({ ...TOOL, enabled: false })).toMatchObject({
      tools: [],
      errors: [],
      warnings: expect.stringContaining('disabled'),
    });
  });

  it('stops at what one Gateway can hold, and says so', () => {
    const many = Array.from({ length: 40 }, (_item, at) => ({
      ...TOOL,
      name: `t${at}`,
      description: 'x'.repeat(8000),
    }));

    const { tools, errors } = imported(many);

    expect(tools.length + errors.length).toBe(40);
    expect(errors[0]).toContain('no room left');
  });
});

describe('importing an OpenAPI document', () => {
  it('gives tools that call the API as the document says', async () => {
    const pets = [{ id: 1, name: 'Rex', kind: null, parent: { id: 2, name: 'Bo' } }];
    const api = await startApi((response, seen) =>
      (seen.method === 'GET' ? reply(200, pets) : reply(204))(response, seen),
    );
    const { yaml } = imported(PETS.replace('https://{region}.example.com', api.url));
    const { call } = await (await startRestGateway(yaml)).mcp('modern', 'key');

    const listed = await call('listPets', { tag: ['a', 'b'], page_size_: 5, ids: '1,2' });
    await call('savePet', { id: 7, id_header: 'h', dryRun: true, body: { name: 'Rex' } });
    await call('delete_pets_id', { id: 7, force: true });
    const refused = [
      await call('listPets', { page_size_: 0 }),
      await call('savePet', { id: 7, body: {} }),
      await call('listPets', { admin: 1 }),
    ];

    expect(listed.structuredContent).toEqual(pets);
    expect(refused.map(({ isError }) => isError)).toEqual([true, true, true]);
    expect(api.seen).toMatchObject([
      { method: 'GET', url: '/v1/pets?api_key=key&page%5Bsize%5D=5&tag=a&tag=b&ids=1%2C2' },
      {
        method: 'PUT',
        url: '/v1/pets/7?dryRun=true',
        headers: { id: 'h', authorization: 'Bearer token' },
        body: '{"name":"Rex"}',
      },
      { method: 'DELETE', url: '/v1/pets/7?force=true', body: '' },
    ]);
  });

  it('reads JSON as it reads YAML, and names all that it leaves out', () => {
    const { tools, warnings, remarks, errors } = imported(PETS);

    expect(imported(parse(PETS)).tools).toEqual(tools);
    expect(tools[0]).toMatchObject({
      baseUrl: 'https://eu.example.com/v1',
      title: 'List pets',
      annotations: { readOnlyHint: true },
    });
    expect(errors).toEqual([]);
    for (const word of ['theme', 'ids', 'application/xml', 'xml, pattern']) expect(warnings).toContain(word);
    expect(PETS.split('\n')[Number(remarks.find(({ path }) => path.includes('head'))?.line) - 1]).toContain(
      'head:',
    );
  });

  it('takes an Authorization parameter from a Secret, and sends no fragment', () => {
    const parameters = [{ name: 'Authorization', in: 'header', required: true }];

    const { tools } = imported({ openapi: '3.1.0', paths: { '/a#second': { get: { parameters } } } });

    expect(tools).toMatchObject([
      { pathTemplate: '/a', headers: [{ name: 'Authorization', valueFrom: {} }] },
    ]);
  });

  it('gives up output schemas before it gives up tools', () => {
    const content = { 'application/json': { schema: { description: 'x'.repeat(10_000) } } };
    const item = { get: { responses: { 200: { content } } } };
    const paths = Object.fromEntries(Array.from({ length: 40 }, (_item, at) => [`/p${at}`, item]));

    const { tools, errors, warnings } = imported({ openapi: '3.1.0', paths });

    expect([tools.length, errors]).toEqual([40, []]);
    expect(warnings).toContain('No tool has an outputSchema');
  });

  it('marks a missing host with a name that cannot resolve', () => {
    const { tools, warnings } = imported({
      openapi: '3.1.0',
      servers: [{ url: '/api' }],
      paths: { '/a': { get: {} } },
    });

    expect(tools).toMatchObject([{ name: 'get_a', baseUrl: 'https://replace-me.invalid/api' }]);
    expect(warnings).toContain('No server has a host');
  });

  it.each([
    [{ parameters: [{ $ref: 'other.yaml#/Id' }] }, 'refers to another file'],
    [{ parameters: [{ $ref: '#/absent' }] }, 'leads nowhere'],
    [{ requestBody: { $ref: '#/paths/~1b/post/requestBody' } }, 'leads only to itself'],
    [{ parameters: [{ name: 'sid', in: 'cookie', required: true }] }, 'cannot set a cookie'],
    [{ parameters: [{ name: 'a', in: 'body' }] }, '"body" is not valid here'],
    [{ security: [{ absent: [] }] }, 'securitySchemes.absent'],
  ])('refuses an operation with %j, and prints the others', (post, message) => {
    const { tools, errors } = imported({ openapi: '3.1.0', paths: { '/a': { get: {} }, '/b': { post } } });

    expect(errors).toEqual([expect.stringContaining(message)]);
    expect(tools).toHaveLength(1);
  });

  it.each([
    ['获取宠物', 'get_a', true],
    ['créer', 'cr_er', true],
    ['pets/list', 'pets_list', false],
  ])('names the operation %s as %s, and says so if letters are lost', (operationId, name, isSaid) => {
    const { tools, warnings } = imported({ openapi: '3.1.0', paths: { '/a': { get: { operationId } } } });

    expect(tools).toMatchObject([{ name }]);
    expect(warnings.includes(`is named ${name}.`)).toBe(isSaid);
  });

  it.each([
    ['swagger: "2.0"', 'Only OpenAPI 3'],
    [`${PETS}---\n${PETS}`, 'Only the first document'],
  ])('says what it cannot read (%#)', (text, message) => {
    expect(imported(text).errors).toEqual([expect.stringContaining(message)]);
  });
});
