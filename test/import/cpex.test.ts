import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import type { PluginSpec } from '../../src/api/plugin.ts';
import { formatPath } from '../../src/util/problems.ts';
import { importFile, toYaml } from '../../src/import/import-file.ts';
import { createSecretCommand } from '../../src/import/secrets.ts';
import { BUILTINS } from '../../src/plugins/builtins/catalog.ts';
import { compileYaml, configFromYaml } from '../support/manifests.ts';

const GATEWAY = `apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec: { auth: { anonymous: true } }
`;

function importText(text: string, env = {}, options = {}) {
  const { documents, remarks, secrets } = importFile(Buffer.from(text), { gateway: 'main', env, ...options });
  const resources = documents as { metadata: { name: string }; spec: PluginSpec }[];
  const lines = remarks.map(({ severity, path, message }) => `${severity}: ${formatPath(path)}: ${message}`);
  return {
    yaml: toYaml(documents),
    names: resources.map(({ metadata }) => metadata.name),
    specs: resources.map(({ spec }) => spec),
    said: [...lines, ...secrets.map(createSecretCommand)].join('\n'),
    failed: remarks.some(({ severity }) => severity === 'error'),
  };
}

function importEntries(entries: object[], env = {}) {
  return importText(stringify({ plugins: entries }, { lineWidth: 0 }), env);
}

function deny(fields: object = {}) {
  const kind = 'plugins.deny_filter.deny.DenyListPlugin';
  return { name: 'Deny', kind, hooks: ['tool_pre_invoke'], config: { words: ['x'] }, ...fields };
}

function entryOf(kind: string, config: object, hook = 'tool_post_invoke') {
  return { name: 'Guard', kind, hooks: [hook], config };
}

const remote = (fields: object) => ({ name: 'Remote', kind: 'external', ...fields });

describe('importing a CPEX config', () => {
  it('knows every spelling of every kind', () => {
    const needed: Record<string, object> = { deny_filter: { words: ['x'] }, regex_filter: { words: [] } };
    const spellings = BUILTINS.flatMap(({ name, kinds, hooks }) =>
      kinds.map((kind) => ({ name, kind, hooks })),
    );

    const { specs } = importEntries(spellings.map((entry) => ({ ...entry, config: needed[entry.name] })));

    expect(specs.map(({ builtin }) => builtin)).toEqual(spellings.map(({ name }) => name));
  });

  it.each([
    [{ mode: 'enforce' }, { mode: 'sequential' }],
    [{ mode: 'permissive' }, { mode: 'transform' }],
    [{ mode: 'enforce_ignore_error' }, { mode: 'sequential', onError: 'ignore' }],
    [{ mode: 'enforce_ignore_error', on_error: 'disable' }, { onError: 'disable' }],
    [{ hooks: [] }, { mode: 'disabled' }],
    [
      { max_content_size: 10, capabilities: ['read_roles'] },
      { maxContentSize: 10, capabilities: ['read_roles'] },
    ],
    [
      { conditions: [{ user_patterns: ['@a'], tools: [] }, { server_ids: ['files'] }] },
      { conditions: [{ userPatterns: ['@a'] }, { serverIds: ['files'] }] },
    ],
  ])('turns %j into %j', (fields, spec) => {
    expect(importEntries([deny(fields)]).specs).toMatchObject([spec]);
  });

  it('reads a file whose lines end in carriage returns', () => {
    const text = `# Guards\n${stringify({ plugins: [deny()] })}`.replaceAll('\n', '\r');

    expect(importText(text).names).toEqual(['deny']);
  });

  it('makes valid, distinct names', () => {
    const written = ['PIIFilter', 'pii_filter', 'pii-filter-2', ' Café #1 ', '検査', 'a'.repeat(300)];

    const { names } = importEntries(written.map((name) => deny({ name })));

    expect(names).toEqual([
      'pii-filter',
      'pii-filter-2',
      'pii-filter-2-2',
      'cafe-1',
      'plugin',
      'a'.repeat(48),
    ]);
  });

  it('keeps the order in which CPEX would run the entries', () => {
    const priorities = { zulu: 5, yankee: 5, alpha: 6, first: 1, mike: 100, 'mike-2': 100, echo: undefined };

    const { yaml } = importEntries(
      Object.entries(priorities).map(([name, priority]) => deny({ name, priority })),
    );

    const chain = configFromYaml(`${GATEWAY}---\n${yaml}`).plugins.toSorted(
      (a, b) => (a.placement.priority ?? 100) - (b.placement.priority ?? 100),
    );
    expect(chain.map(({ name }) => name)).toEqual([
      'first',
      'zulu',
      'yankee',
      'alpha',
      'mike',
      'mike-2',
      'echo',
    ]);
  });

  it('leaves alone a tie between entries that never meet', () => {
    const entries = [
      deny({ name: 'c' }),
      deny({ name: 'b', mode: 'audit' }),
      deny({ name: 'a', hooks: ['prompt_pre_fetch'] }),
    ];

    expect(importEntries(entries).specs.map(({ priority }) => priority)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  it('leaves out, with a warning, what upstream ignores', () => {
    const config = { blocked_domain: ['a.example'], content_filters: [{ pattern: 'a', note: 'b' }] };
    const entry = {
      ...entryOf('resource_filter', config),
      hooks: ['resource_pre_fetch', 'prompt_post_fetch'],
      priorty: 1,
    };

    const { specs, said, failed } = importEntries([entry]);

    expect(specs[0]?.hooks).toEqual(['resource_pre_fetch']);
    expect(specs[0]?.config).toEqual({ content_filters: [{ pattern: 'a' }] });
    expect(said).toMatch(/blocked_domain: Left out.*"blocked_domains"/);
    expect(said).toMatch(/priorty: Left out.*"priority"/);
    expect(said).toContain('Left out prompt_post_fetch');
    expect(failed).toBe(false);
  });

  it('fills in the environment, with the types that the plugin wants', () => {
    const config = { max_chars: '{{ env.MAX }}', word_boundary: '{{ env.WORDS | default("true") }}' };

    const { specs, said } = importEntries([entryOf('output_length_guard', config)], { MAX: '500' });

    expect(specs[0]?.config).toEqual({ max_chars: 500, word_boundary: true });
    expect(said).toContain('present value of MAX');
  });

  it('refers to a Secret for text from a variable that is not set', () => {
    const { specs, said } = importEntries([entryOf('output_length_guard', { ellipsis: '{{ env.MARK }}' })]);

    expect(specs[0]?.configFrom).toEqual([
      { key: 'ellipsis', secretKeyRef: { name: 'guard-secrets', key: 'ellipsis' } },
    ]);
    expect(said).toContain('--from-literal=ellipsis="$MARK"');
  });

  it.each([
    [
      'a Redis URL',
      entryOf('rate_limiter', { backend: 'redis', redis_url: 'redis://:hunter2@r' }, 'tool_pre_invoke'),
    ],
    ['a variable', entryOf('pii_filter', { redaction_text: '{{ env.API_TOKEN }}' })],
    ["a URL's password", remote({ mcp: { proto: 'sse', url: 'https://ann:hunter2@a.example/sse' } })],
    [
      "a URL's query",
      remote({ mcp: { proto: 'sse', url: 'https://a.example/?api_key={{ env.API_TOKEN }}' } }),
    ],
    [
      'a key password',
      remote({ grpc: { target: 'a:1', tls: { certfile: 'c.pem', keyfile_password: 'hunter2' } } }),
    ],
    [
      "a process's variable",
      remote({ mcp: { proto: 'stdio', cmd: ['a'], env: { DB: 'pg://a:hunter2@b' } } }),
    ],
  ])('moves %s to a Secret', (_what, entry) => {
    const { yaml, said, failed } = importEntries([entry], { API_TOKEN: 'hunter2' });

    expect(yaml).toContain('secretKeyRef');
    expect(said).toContain('kubectl create secret generic');
    expect(yaml + said).not.toContain('hunter2');
    expect(failed).toBe(false);
  });

  it.each([
    [/no built-in for my\.Guard[^]*workload:[^]*kind: my\.Guard/, entryOf('my.Guard', { key: 'hunter2' })],
    [/write kind: deny_filter/, deny({ kind: 'moved.DenyListPlugin' })],
    [/Lookaround/, entryOf('regex_filter', { words: [{ search: '(?=a)', replace: '' }] })],
    [/URL is not set/, remote({ mcp: { proto: 'sse', url: '{{ env.URL }}' } })],
    [/MAX is not set/, entryOf('output_length_guard', { max_chars: '{{ env.MAX }}' })],
    [/looks like a credential/, deny({ config: { words: ['{{ env.API_TOKEN }}'] } })],
    [/would be printed/, remote({ mcp: { proto: 'sse', url: 'https://a:b@c.example/{{ env.API_TOKEN }}' } })],
    [/credential in its arguments/, remote({ mcp: { proto: 'stdio', cmd: ['a', '--token', 'hunter2'] } })],
    [/has a credential/, entryOf('isolated_venv', { class_name: 'a.B', llm: { apiKey: 'hunter2' } })],
    [/fires none/, remote({ hooks: ['email_pre_send'], grpc: { target: 'a:1' } })],
    [/host:port/, remote({ grpc: { target: 'nowhere' } })],
  ])('says %s of an entry that it cannot import, and fails if that was on', (message, entry) => {
    const env = { API_TOKEN: 'hunter2' };
    const on = importEntries([entry, deny({ name: 'other' })], env);
    const off = importEntries([{ ...entry, mode: 'disabled' }], env);

    expect(on).toMatchObject({ names: ['other'], failed: true, said: expect.stringMatching(message) });
    expect(off).toMatchObject({
      names: [],
      failed: false,
      said: expect.stringContaining('was not imported'),
    });
    expect(on.yaml + on.said + off.said).not.toContain('hunter2');
  });

  it.each([
    ['', /not a file that can be imported/],
    ['kind: Deployment', /not a file that can be imported/],
    ['a: [', /not valid YAML/],
    ['plugins:\n  - name: a', /plugins\[0\]\.kind: This field is required/],
    ['plugins:\n  - { name: a, kind: isolated_venv, config: &a { b: *a } }', /alias cannot be expanded/],
  ])('explains what is wrong with %j', (text, message) => {
    expect(importText(text)).toMatchObject({ yaml: '', failed: true, said: expect.stringMatching(message) });
  });
});

describe('an isolated_venv entry, with an image', () => {
  const asWorkload = (config: object) => {
    const entry = entryOf('isolated_venv', { class_name: 'tidy.Tidy', ...config });
    return importText(stringify({ plugins: [entry] }), {}, { pythonImage: 'tidy:1' });
  };

  it('is a workload that a cluster runs', () => {
    const { yaml, specs, said } = asWorkload({ requirements_file: 'requirements.txt', level: 2 });

    expect(specs).toMatchObject([
      { workload: { image: 'tidy:1', kind: 'tidy.Tidy', pluginName: 'Guard' }, config: { level: 2 } },
    ]);
    expect(said).toContain('cpex and tidy/requirements.txt');
    expect(compileYaml(`${GATEWAY}---\n${yaml}`, { target: 'cluster' }).errors).toEqual([]);
  });

  it('prints no credential', () => {
    const [moved, nested] = [asWorkload({ api_key: 'hunter2' }), asWorkload({ llm: { api_key: 'hunter2' } })];

    expect(moved).toMatchObject({ failed: false, specs: [{ configFrom: [{ key: 'api_key' }] }] });
    expect(nested).toMatchObject({ failed: true, specs: [] });
    expect(JSON.stringify([moved, nested])).not.toContain('hunter2');
  });
});
