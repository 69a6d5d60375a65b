import { describe, expect, it } from 'vitest';
import { cpexEntry, placementOf } from '../../src/cpex/config.ts';
import { externalOf } from '../../src/cpex/external.ts';
import { formatFileProblem, readCpexFile } from '../../src/cpex/file.ts';
import { external } from '../../src/api/fields/external.ts';

const env = { HOST: 'db', EMPTY: '', PORT: '6379', ODD: 'a&b\'"\nmode: disabled' };

function read(value: string) {
  return readCpexFile(`plugins:\n  - name: a\n    kind: b\n    config:\n      value: ${value}\n`, env);
}

describe('templates in a CPEX file', () => {
  it.each([
    [`'{{ env.NONE | default(env.HOST | default("x")) }}'`, 'db'],
    [`"redis://{{ env['HOST'] | upper }}:{{env.PORT}}"`, 'redis://DB:6379'],
    [`"{{ env.get('NONE', 'x') ~ '-' ~ env.HOST }}"`, 'x-db'],
    [`"{{ env.EMPTY | default('x') }}"`, ''],
    [`"{{ env.EMPTY | default('x', true) }}"`, 'x'],
    [`"{{ env.EMPTY or 'x' }}"`, 'x'],
    ['{{ env.PORT }}', 6379],
    ['"{{ env.PORT }}"', '6379'],
    ['{{ env.NONE | default(false) }}', false],
    ['{{ env.ODD }}', env.ODD],
    ['"{{ env.constructor }}"', ''],
    [`'{"event": "{{event}}"}'`, '{"event": "{{event}}"}'],
    ['1 # {{ env.HOST | unknown }}', 1],
  ])('turn %s into %j', (written, value) => {
    expect(read(written)).toMatchObject({ config: { plugins: [{ config: { value } }] } });
  });

  it('say which values came from which variables', () => {
    expect(read('["{{ env.NONE }}", plain, "{{ env.HOST }}"]')).toMatchObject({
      templated: [
        { path: ['plugins', 0, 'config', 'value', 0], variables: ['NONE'], isUnset: true },
        { path: ['plugins', 0, 'config', 'value', 2], variables: ['HOST'], isUnset: false },
      ],
    });
  });

  it.each([
    ['"{{ env.HOST | b64encode }}"', /^config.yaml:5: plugins\[0\].config.value: Cannot evaluate/],
    ['"{{ env.get( }}"', /^config.yaml:5: .*Cannot evaluate/],
    ['{% if env.HOST %}1{% endif %}', /^config.yaml:5: Jinja statements/],
    ['1\n    mode: enforced', /^config.yaml:6: plugins\[0\].mode: .*"enforce"/],
    ['1\n    kind: c', /^config.yaml:6: .*already in the map/],
  ])('report %j with its line', (written, message) => {
    const file = read(written);
    expect(file.ok ? [] : file.problems.map((problem) => formatFileProblem('config.yaml', problem))).toEqual([
      expect.stringMatching(message),
    ]);
  });
});

describe('an entry of a CPEX file', () => {
  const entry = (fields: object) => cpexEntry.parse({ name: 'a', kind: 'external', ...fields });

  it('is placed only as far as it says', () => {
    const written = { kind: 'b', mode: 'enforce_ignore_error', hooks: [], priority: '5', capabilities: null };
    expect(placementOf(entry({ ...written, conditions: [{ tools: ['t'], server_ids: [] }] }))).toStrictEqual({
      mode: 'sequential',
      onError: 'ignore',
      priority: 5,
      conditions: [{ tools: ['t'] }],
    });
  });

  it.each([
    [{ mcp: { proto: 'streamablehttp', url: 'http://guard/mcp' } }, { mcp: { url: 'http://guard/mcp' } }],
    [{ mcp: { proto: 'STDIO', script: 'server.py' } }, { mcp: { command: ['python3', 'server.py'] } }],
    [
      { grpc: { target: 'guard:50051', tls: { verify: true } } },
      { grpc: { target: 'guard:50051', tls: {} } },
    ],
    [{ unix_socket: { path: '/run/guard.sock' } }, { unixSocket: { path: '/run/guard.sock' } }],
    [
      {
        kind: 'isolated_venv',
        hooks: ['tool_pre_invoke'],
        config: { class_name: 'g.G', requirements_file: 'r.txt' },
      },
      { mcp: { python: { className: 'g.G', requirementsFile: 'plugins/g/r.txt', paths: ['plugins'] } } },
    ],
  ])('reaches the server %j', (fields, expected) => {
    expect(external.parse(externalOf(entry(fields), ['plugins'])?.external)).toMatchObject(expected);
  });
});
