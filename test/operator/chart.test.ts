import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { helmProgram } from '../cluster/harness/helm.ts';
import { startTestGateway } from '../support/gateway.ts';
import { available, hasProgram } from '../support/programs.ts';

const canRunHelm =
  available(
    process.platform === 'linux' && process.arch === 'x64',
    'Linux on x86-64',
    'use such a machine',
  ) && hasProgram('unzip', 'apt-get install unzip');

async function template(...settings: string[]) {
  const args = ['template', 'hookgate', 'charts/hookgate', ...settings.map((setting) => `--set=${setting}`)];
  return execFileSync(await helmProgram(), args, { encoding: 'utf8', stdio: 'pipe' });
}

const objectsIn = (yaml: string) =>
  parseAllDocuments(yaml)
    .map((document) => document.toJS())
    .filter(Boolean);
const MONITORING = ['serviceMonitor', 'alerts', 'dashboard'].map((part) => `monitoring.${part}=true`);

describe.skipIf(!canRunHelm)('the chart', () => {
  it('renders the same each time, with no wildcard in any role', async () => {
    const yaml = await template('crds.enabled=false', ...MONITORING);

    expect(await template('crds.enabled=false', ...MONITORING)).toBe(yaml);
    const rules = objectsIn(yaml).flatMap((object) => object.rules ?? []);
    expect(rules.length).toBeGreaterThan(10);
    expect(JSON.stringify(rules)).not.toContain('*');
  });

  it('takes a namespace whose name is a number', async () => {
    const args = ['template', 'hookgate', 'charts/hookgate', '--namespace=2027', '--set=crds.enabled=false'];
    const yaml = execFileSync(await helmProgram(), args, { encoding: 'utf8' });

    const namespaces = objectsIn(yaml).flatMap(({ metadata, subjects = [] }) =>
      [metadata, ...subjects].flatMap(({ namespace }) => namespace ?? []),
    );
    expect(new Set(namespaces)).toEqual(new Set(['2027']));
  });

  it('refuses a value that it does not know', async () => {
    await expect(template('replica=3')).rejects.toThrow('replica');
  });

  it('alerts on and draws only metrics that exist', async () => {
    const objects = objectsIn(await template('crds.enabled=false', ...MONITORING));
    const { spec: alerts } = objects.find(({ kind }) => kind === 'PrometheusRule');
    const dashboard = JSON.parse(objects.find(({ kind }) => kind === 'ConfigMap').data['hookgate.json']);
    const gateway = await startTestGateway(undefined);
    const known = `${await gateway.metrics()} ${readFileSync('src/operator/metrics.ts', 'utf8')}`.match(
      /hookgate_\w+/g,
    );

    const used = JSON.stringify([alerts, dashboard]).match(/hookgate_\w+/g) ?? [];
    const names = used.map((name) => name.replace(/_(bucket|count)$/, ''));

    expect(names.length).toBeGreaterThan(10);
    expect(known).toEqual(expect.arrayContaining(names));
  });
});
