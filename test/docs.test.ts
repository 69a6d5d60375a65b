import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { hookgateCommand } from '../src/cli/program.ts';
import { checkManifests } from '../src/compile/check-manifests.ts';
import { formatNotice } from '../src/compile/manifest-set.ts';
import { workloadAddress } from '../src/operator/children/workload-address.ts';
import { aProject } from './library/project.ts';
import { hookgate, startScript } from './support/cli.ts';
import { startTestGateway } from './support/gateway.ts';
import { manifestsFromYaml } from './support/manifests.ts';
import { clientOf, sceneYaml } from './support/modules.ts';
import { aGateway, yamlOf } from './support/objects.ts';

const read = (path: string) => readFileSync(path, 'utf8');
const pages = ['README.md', ...globSync('{docs,examples}/**/*.md')];
const proseOf = (page: string) => read(page).replaceAll(/^```.*?^```/gms, '');

function linksIn(page: string) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string) {
  return [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading!
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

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

  const links = pages.flatMap(linksIn);

  it('has no link to a file that is not there', () => {
    expect(links.length).toBeGreaterThan(pages.length);
    expect(links.filter(({ target }) => !existsSync(target))).toEqual([]);
  });

  it('has no link to a heading that is not there', () => {
    const toHeadings = links.filter(({ anchor }) => anchor !== undefined);

    expect(toHeadings).not.toEqual([]);
    expect(toHeadings.filter(({ target, anchor }) => !anchorsOf(target).includes(anchor!))).toEqual([]);
  });

  it("has every page in the README's table", () => {
    const table = read('README.md').split('## The manual')[1]!;

    expect(globSync('docs/*.md').filter((page) => !table.includes(`](${page})`))).toEqual([]);
  });

  it('lists every command', () => {
    const page = read('docs/commands.md');
    const names = hookgateCommand().commands.map((command) => command.name());

    expect(names.filter((name) => !page.includes(`\`hookgate ${name}`))).toEqual([]);
  });
});

describe('a reader who follows', () => {
  const blocksOf = (page: string, language: string) =>
    [...read(`docs/${page}.md`).matchAll(/^```(\w+)\n(.*?)^```/gms)]
      .filter(([, name]) => name === language)
      .map(([, , text]) => text!);
  const firstExample = (page: string) => blocksOf(page, 'yaml')[0]!;

  it("policy.md sees its cases pass against the first example of each kind's page", async () => {
    const cwd = aProject({
      'manifests/all.yaml': ['gateway', 'plugin', 'tenant'].map(firstExample).join('---\n'),
      'cases.yaml': firstExample('policy'),
    });

    const ran = await hookgate(['test', '-f', 'manifests/', 'cases.yaml'], { cwd });

    expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining('2 passed') });
  });

  it('policy.md sees its cases with steps pass against the example of rules', async () => {
    const cwd = aProject({
      'all.yaml': `${yamlOf(aGateway())}\n---\n${firstExample('builtins/rules')}`,
      'cases.yaml': blocksOf('policy', 'yaml').find((block) => block.includes('steps:'))!,
    });

    const ran = await hookgate(['test', '-f', 'all.yaml', 'cases.yaml'], { cwd });

    expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining('2 passed') });
  });

  it('modules.md gets the reply that it shows', async () => {
    const gateway = await startTestGateway(`${sceneYaml({ objects: [] })}\n---\n${firstExample('modules')}`, {
      filesRoot: aProject({}),
    });
    const [, path, body, reply] = /localhost:8080(\S+) .* --json '(.+)'\n# (.+)/.exec(
      blocksOf('modules', 'sh')[0]!,
    )!;

    const answer = await clientOf(gateway.url).request('admin', path!, { method: 'POST', body: body! });

    expect(answer.body).toEqual(JSON.parse(reply!));
  });

  it('writing-plugins.md has a plugin that passes its test', async () => {
    const [plugin, test] = blocksOf('writing-plugins', 'ts');
    const cwd = aProject({
      'plugin.ts': plugin!,
      'plugin.test.ts': test!,
      'package.json': '{ "type": "module" }',
      'node_modules/hookgate/package.json': '{ "type": "module", "exports": { "./sdk": "./sdk.js" } }',
      'node_modules/hookgate/sdk.js': `export * from '${pathToFileURL('src/sdk/index.ts').href}';`,
    });

    expect(test).toContain('assert.equal');
    expect(await startScript(['plugin.test.ts'], { cwd }).ended).toMatchObject({ code: 0, stderr: '' });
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
  expect(underlinedIn(plugin.replace('restore:', 'restor:'))).toMatchObject([
    { params: { additionalProperty: 'restor' } },
  ]);
});

it('has a schema for policy cases too', () => {
  const isValid = new Ajv({ strict: false }).compile(JSON.parse(read('schemas/cases.json')));
  const cases = read('examples/quickstart/tests/cases.yaml');

  expect(isValid(parse(cases))).toBe(true);
  expect(isValid(parse(cases.replace('outcome:', 'outcom:')))).toBe(false);
});
