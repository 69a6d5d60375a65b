import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { folderWith, hookgate } from '../support/cli.ts';
import { aGateway, aPlugin, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

describe('hookgate validate', () => {
  it('lists the errors of all files in order, and exits 1', async () => {
    const cwd = folderWith({
      'gateway.yaml': yamlOf(aGateway({ replica: 2 })),
      'pii.yml': yamlOf(aPlugin('pii', { builtin: 'pii_filter', config: { detect_emial: true } })),
      'notes.txt': 'not: [yaml',
    });

    const { code, stdout } = await hookgate(['validate', '-f', '.', '-f', 'absent.yaml'], { cwd });

    expect(code).toBe(1);
    expect(stdout.split('\n')).toEqual([
      'absent.yaml:1: error: There is no such file or folder. Check the path.',
      'gateway.yaml:8: error: Gateway main: spec.replica: Unknown field "replica". Did you mean "replicas"?',
      'pii.yml:10: error: Plugin pii: spec.config.detect_emial: Unknown field "detect_emial". Did you mean "detect_email"?',
      'Checked 2 resources: 3 errors, 0 warnings.',
      '',
    ]);
  });

  it('only warns of a Gateway and a Secret that are kept elsewhere', async () => {
    const configFrom = [{ key: 'redaction_text', ...fromSecret('words', 'mask') }];
    const stdin = yamlOf(aPlugin('pii', { builtin: 'pii_filter', configFrom }));

    const { code, stdout } = await hookgate(['validate', '-f', '-', '--output', 'json'], { stdin });

    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject([
      { severity: 'warning', file: '<stdin>', path: ['spec', 'gatewayRef'] },
      { severity: 'warning', message: expect.stringContaining('no Secret "words"') },
    ]);
  });
});

describe('hookgate render', () => {
  it("prints the operator's objects, the same each time and with no secret", async () => {
    const stdin = yamlOf(aSecret('tenant-keys', { acme: 'MARKED-1', globex: 'MARKED-2' }));
    const render = (format: string) =>
      hookgate(['render', '-o', format, '-f', 'examples/cluster', '-f', '-'], { stdin });

    const [first, second] = await Promise.all([render('yaml'), render('json')]);

    expect(first).toMatchObject({ code: 0, stderr: '' });
    const objects = parseAllDocuments(first.stdout).map((document) => document.toJS());
    expect(JSON.parse(second.stdout)).toEqual({ apiVersion: 'v1', kind: 'List', items: objects });
    expect(objects.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).toEqual(
      expect.arrayContaining([
        ...['Deployment', 'Service', 'ServiceAccount', 'Role'].map((kind) => `${kind}/main-gateway`),
        ...['Deployment', 'Service', 'NetworkPolicy'].map((kind) => `${kind}/moderation-plugin`),
        ...['main-gateway-ca-1', 'main-gateway-client', 'moderation-plugin-server'].map(
          (name) => `Certificate/${name}`,
        ),
        'ConfigMap/main-gateway-config',
        'Secret/acme-tenant-login',
        expect.stringMatching(/^Job\/acme-create-/),
      ]),
    );
    const wellKnown = objects.find(({ metadata }) => metadata.name === 'main-gateway-well-known');
    expect(wellKnown.data['security.txt']).toMatch(/Expires: \d{4}-\d\d-01T00:00:00Z/);
    const secrets = objects.filter(({ kind }) => kind === 'Secret');
    const values = secrets.flatMap(({ data, stringData }) => Object.values({ ...data, ...stringData }));
    expect(new Set(values)).toEqual(new Set(['generated-by-the-operator']));
    expect(first.stdout).not.toContain('MARKED');
  });

  it('prints nothing for manifests that a cluster would not run', async () => {
    expect(await hookgate(['render', '-f', 'examples/quickstart'])).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('Only `hookgate run` starts commands'),
    });
  });
});
