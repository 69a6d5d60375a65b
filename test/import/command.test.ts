import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';

const MAIN = join(import.meta.dirname, '../../src/cli/main.ts');
const CONFIG = join(import.meta.dirname, 'config.yaml');

function hookgate(args: string[], input?: string | Buffer) {
  return spawnSync(process.execPath, [MAIN, ...args], { input, encoding: 'utf8', env: {} });
}

describe('hookgate import', () => {
  it('prints resources that pass validate, and no credential', () => {
    const imported = hookgate(['import', CONFIG, '--gateway', 'edge']);
    const validated = hookgate(['validate', '-f', '-'], imported.stdout);

    expect(imported.status).toBe(0);
    expect(imported.stdout).toContain('name: edge');
    expect(imported.stderr).toContain('kubectl create secret generic rate-limiter-secrets');
    expect(imported.stderr).toContain('"Summarizer" is disabled, and was not imported');
    expect(imported.stdout + imported.stderr).not.toMatch(/hunter2|open-sesame|-value/);
    expect(validated.stdout).toContain('Checked 8 resources: 0 errors');
    expect(validated.status).toBe(0);
  });

  it('prints the same resources as a List in JSON', () => {
    const [yaml, json] = ['yaml', 'json'].map((output) => hookgate(['import', CONFIG, '-o', output]));

    const items = parseAllDocuments(yaml!.stdout).map((document) => document.toJS());
    expect(items).toHaveLength(8);
    expect(JSON.parse(json!.stdout)).toEqual({ apiVersion: 'v1', kind: 'List', items });
    expect(json).toMatchObject({ status: 0, stderr: yaml!.stderr });
  });

  it('prints the rest, and exits 1, when an entry that is on is missing', () => {
    const switchedOn = readFileSync(CONFIG, 'utf8').replace('mode: disabled', 'mode: enforce');
    const asWindowsSavesIt = Buffer.from(`\ufeff${switchedOn.replaceAll('\n', '\r\n')}`, 'utf16le');

    const { status, stdout, stderr } = hookgate(['import', '-'], asWindowsSavesIt);

    expect(status).toBe(1);
    expect(stdout).toContain('[masqué]');
    expect(stderr).toMatch(/<stdin>:\d+: error: plugins\[8\]: "Summarizer" is switched on/);
  });

  it('names a file that is not there', () => {
    expect(hookgate(['import', 'absent.yaml'])).toMatchObject({
      status: 1,
      stderr: 'absent.yaml: There is no such file or folder. Check the path.\n',
    });
  });
});
