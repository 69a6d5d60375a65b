import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { checkManifests } from '../src/compile/manifests/check.ts';
import { formatNotice } from '../src/compile/manifests/manifest-set.ts';
import { workloadAddress } from '../src/operator/children/workload-address.ts';
import { manifestsFromYaml } from './support/manifests.ts';

const read = (path: string) => readFileSync(path, 'utf8');
const pages = ['README.md', ...globSync('docs/**/*.md')];

function errorsIn(yaml: string) {
  const { notices } = checkManifests(manifestsFromYaml(yaml), {
    target: 'either',
    now: new Date(),
    workloadAddress,
  });
  return notices.filter(({ severity }) => severity === 'error').map(formatNotice);
}

const inEditor = new Ajv({ strict: false, validateFormats: false }).compile(
  JSON.parse(read('schemas/manifest.json')),
);

function underlinedIn(yaml: string) {
  return parseAllDocuments(yaml).flatMap((document) => (inEditor(document.toJS()) ? [] : inEditor.errors));
}

describe('the manual', () => {
  const manifests = pages.flatMap((page) =>
    [...read(page).matchAll(/^```yaml\n(.*?)^```/gms)]
      .filter(([, yaml]) => yaml!.includes('hookgate.dev/'))
      .map(([, yaml]) => [page, yaml!]),
  );

  it.each(manifests)('has a valid manifest in %s', (_page, yaml) => {
    expect(manifestsFromYaml(yaml!).resources).not.toEqual([]);
    expect(errorsIn(yaml!)).toEqual([]);
    expect(underlinedIn(yaml!)).toEqual([]);
  });

  it('has no link to a file that is not there', () => {
    const targets = pages.flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:|#)([\w./-]+)[)#]/g)].map(([, link]) =>
        join(dirname(page), link!),
      ),
    );

    expect(targets.length).toBeGreaterThan(pages.length);
    expect(targets.filter((target) => !existsSync(target))).toEqual([]);
  });
});

it.each(['minimal', 'quickstart', 'cluster'])('has no error in examples/%s', (name) => {
  const files = globSync(`examples/${name}/*.yaml`);

  expect(files).not.toEqual([]);
  expect(errorsIn(files.map(read).join('---\n'))).toEqual([]);
});

it("has a schema with which an editor underlines a wrong field, also in a built-in's config", () => {
  const plugin = read('examples/quickstart/plugins.yaml');

  expect(underlinedIn(plugin)).toEqual([]);
  expect(underlinedIn(plugin.replace('mode:', 'mood:'))).toMatchObject([
    { params: { additionalProperty: 'mood' } },
  ]);
  expect(underlinedIn(plugin.replace('precise:', 'precis:'))).toMatchObject([
    { params: { additionalProperty: 'precis' } },
  ]);
});

it('has a schema for policy cases too', () => {
  const isValid = new Ajv({ strict: false }).compile(JSON.parse(read('schemas/cases.json')));
  const cases = read('examples/quickstart/tests/cases.yaml');

  expect(isValid(parse(cases))).toBe(true);
  expect(isValid(parse(cases.replace('outcome:', 'outcom:')))).toBe(false);
});
