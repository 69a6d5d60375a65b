import { describe, expect, it } from 'vitest';
import { formatNotice } from '../../src/compile/manifest-set.ts';
import { readManifestFile } from '../../src/manifests/objects.ts';
import { compileYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aSecret, aTenant, fromSecret, keyOf, yamlOf } from '../support/objects.ts';

const errorsOf = (...objects: object[]) => compileYaml(yamlOf(aGateway(), ...objects)).errors;
const pii = (spec: object) => aPlugin('pii', { builtin: 'pii_filter', ...spec });

describe('a wrong manifest', () => {
  it('gets the file, the line, the field and the nearest valid name', () => {
    const { errors } = compileYaml(`${yamlOf(aGateway())}---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: pii }
spec:
  gatewayRef: { name: main }
  builtin: pii_filter
  on_error: fail
  hooks:
    - tool_pre_invoke
    - tool_post_invok
`);

    expect(errors).toEqual([
      'test.yaml:18: error: Plugin pii: spec.hooks[1]: "tool_post_invok" is not valid here. Did you mean "tool_post_invoke"?',
      'test.yaml:15: error: Plugin pii: spec.on_error: Unknown field "on_error". Did you mean "onError"?',
    ]);
  });

  it.each([
    [
      'an unknown built-in',
      aPlugin('pii', { builtin: 'pii-filtr' }),
      /spec\.builtin: .*Did you mean "pii_filter"/,
    ],
    [
      'an unknown config key',
      pii({ config: { detect_emails: true } }),
      /config\.detect_emails: .*Did you mean "detect_email"/,
    ],
    ['a wrong config value', pii({ config: { default_mask_strategy: 'hashed' } }), /Did you mean "hash"/],
    ['text for a number', pii({ priority: '10' }), /spec\.priority: Write a number here, not text/],
    [
      'a hook that the built-in lacks',
      pii({ hooks: ['http_pre_request'] }),
      /hooks\[0\]: pii_filter has no http_pre_request hook/,
    ],
    [
      'two things to run',
      pii({ workload: { image: 'x' } }),
      /Set exactly one of builtin, module, workload, external/,
    ],
    [
      'a link-local address',
      aPlugin('x', { external: { mcp: { url: 'http://169.254.0.9/mcp' } } }),
      /Link-local/,
    ],
    [
      'a password in a URL',
      aPlugin('x', { external: { mcp: { url: 'https://a:b@guard/mcp' } } }),
      /reference them from a Secret/,
    ],
    ['a workload with no local command', aPlugin('x', { workload: { image: 'x' } }), /Add a localCommand/],
    [
      'a Gateway that is not there',
      pii({ gatewayRef: { name: 'mian' } }),
      /no Gateway "mian".*Did you mean "main"/,
    ],
    ['a Secret that is not there', aTenant('acme', { apiKeys: [keyOf('ann')] }), /There is no Secret "keys"/],
  ])('says what to do about %s', (_what, object, message) => {
    expect(errorsOf(object)).toEqual([expect.stringMatching(message)]);
  });

  it('names the keys of a Secret, and never a value', () => {
    const limiter = aPlugin('limit', {
      builtin: 'rate_limiter',
      configFrom: [{ key: 'algorithm', ...fromSecret('settings', 'value') }],
    });
    const tenant = aTenant('acme', { apiKeys: [keyOf('valeu', 'settings')] });

    const errors = errorsOf(aSecret('settings', { value: 'MARKED-VALUE' }), limiter, tenant).join('\n');

    expect(errors).toContain('has no key "valeu". Did you mean "value"?');
    expect(errors).toContain('spec.config.algorithm');
    expect(errors.toLowerCase()).not.toContain('marked-value');
  });

  it('needs a way in to be spelled out', () => {
    expect(compileYaml(yamlOf(aGateway({ auth: {} }))).errors).toEqual([
      expect.stringMatching(/spec\.auth: Name a way in/),
    ]);
  });

  it('warns when several replicas would each count a rate alone', () => {
    const limiter = aPlugin('limit', { builtin: 'rate_limiter', config: { by_user: '5/m' } });

    expect(compileYaml(yamlOf(aGateway({ replicas: 2 }), limiter)).warnings).toEqual([
      expect.stringContaining('Plugin limit'),
    ]);
    expect(compileYaml(yamlOf(aGateway(), limiter)).warnings).toEqual([]);
  });
});

describe('a manifest file', () => {
  const plain = yamlOf(aGateway(), pii({ config: { redaction_text: '«é»' } }));
  const read = (bytes: Buffer | string) => readManifestFile('f.yaml', Buffer.from(bytes), 'default');
  const specsIn = (bytes: Buffer | string) =>
    read(bytes).objects.map((object) => 'spec' in object && object.spec);
  const noticesIn = (bytes: Buffer | string) => read(bytes).notices.map(formatNotice);
  const items = [aGateway(), pii({ config: { redaction_text: '«é»' } })];

  it.each([
    ['with a byte-order mark', `\uFEFF${plain}`],
    ['as UTF-16', Buffer.from(`\uFEFF${plain}`, 'utf16le')],
    ['as big-endian UTF-16', Buffer.from(`\uFEFF${plain}`, 'utf16le').swap16()],
    ['with lone CRs, after a comment', `# ours\n${plain}`.replaceAll('\n', '\r')],
    ['with CRLF', plain.replaceAll('\n', '\r\n')],
    [
      'among empty documents and other objects',
      `---\n# none\n---\n${plain}---\napiVersion: gateway.networking.k8s.io/v1\nkind: Gateway\n`,
    ],
    [
      'as a List in JSON, with status',
      JSON.stringify(
        { apiVersion: 'v1', kind: 'List', items: items.map((item) => ({ ...item, status: {} })) },
        null,
        '\t',
      ),
    ],
    ['with a field left empty', `${plain}  conditions:\n`],
  ])('reads the same %s', (_how, bytes) => {
    expect(noticesIn(bytes)).toEqual([]);
    expect(specsIn(bytes)).toEqual(specsIn(plain));
    expect(specsIn(plain)).toHaveLength(2);
  });

  it.each([
    ['a legacy code page', Buffer.from(plain, 'latin1'), /f.yaml:18: .*Save the file as UTF-8/],
    ['a repeated key', 'a: 1\nb: 2\na: 3\n', /f.yaml:3: .*already in the map/],
    ['a tab', 'a:\n\tb: 1\n', /f.yaml:2: .*indented with a tab/],
    ['an anchor that holds itself', 'a: &a\n  b: *a\n', /cannot be expanded/],
    [
      'a typo in the group',
      plain.replace('hookgate.dev', 'hookgate.io'),
      /f.yaml:1: .*Did you mean "hookgate.dev\/v1alpha1"/,
    ],
    ['a typo in the kind', plain.replace('Plugin', 'Plugins'), /f.yaml:10: .*Did you mean "Plugin"/],
  ])('is refused for %s', (_why, bytes, message) => {
    expect(noticesIn(bytes)).toEqual([expect.stringMatching(message)]);
  });
});
