// Runs a release's own code on test/release/<commit>/written, and saves what it stores and answers in `recorded`.
// Usage: node test/release/record.ts <commit>. It needs git, redis-server, and pg_dump of the embedded version.
import { cpSync, mkdirSync, mkdtempDisposableSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { startRedis, type TestRedis } from '../support/redis.ts';
import { answersAt, callNotes, entryPoints, readJson, run, runProgram, serve } from './checkout.ts';
import { serversSecret } from './checkout.ts';
import { startPostgresWithSuperuser } from './postgres.ts';
import { surfaceOf } from './surface.ts';

const [commit] = process.argv.slice(2);
if (commit === undefined) throw new Error('Name the commit of the release.');

const PROJECT = join(import.meta.dirname, '../..');
const written = join(import.meta.dirname, commit, 'written');
const recorded = join(import.meta.dirname, commit, 'recorded');
/** Ten years back, so that the stored job is overdue whatever a later machine's clock says. */
const EARLIER_CLOCK = '--import=data:text/javascript,const{now}=Date;Date.now=()=>now()-315e9';

using scratch = mkdtempDisposableSync(join(tmpdir(), 'hookgate-record-'));
const root = join(scratch.path, 'release');
const state = join(scratch.path, 'state');
const fromRelease = (path: string) => import(join(root, path));

function save(name: string, content: unknown) {
  const text = typeof content === 'string' ? content : `${JSON.stringify(content, undefined, 2)}\n`;
  writeFileSync(join(recorded, name), text);
}

async function checkOut() {
  mkdirSync(root);
  await run('git', ['archive', '--output', join(scratch.path, 'release.tar'), commit], PROJECT);
  await run('tar', ['-xf', '../release.tar'], root);
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
}

/** Types leave no trace at run time, so they are kept as a file that only has to compile. */
function typeImports() {
  const lines = entryPoints(root).map(([path, source], index) => {
    const lists = readFileSync(source, 'utf8').matchAll(/^export (?:type )?\{([^}]+)\}/gm);
    const names = [...lists].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
    return `import type {\n${names.map((name) => `  ${name} as ${name}${index},\n`).join('')}} from '${path}';\n`;
  });
  return lines.join('');
}

async function recordLaptop() {
  await using gateway = await serve(root, ['-f', join(written, 'policy.yaml'), '--state-dir', state]);
  save('answers.json', await answersAt(gateway.url, written));
  cpSync(join(state, 'key.json'), join(recorded, 'key.json'));
}

/** The objects in which the operator publishes the policy and keeps its last good versions. */
async function recordCluster() {
  const { compileYaml } = await fromRelease('test/support/manifests.ts');
  const { GroupMemo } = await fromRelease('src/api/memoize.ts');
  const { indexObject, shardObject, shardsOf } = await fromRelease('src/operator/children/config.ts');
  const { lastGoodSecrets } = await fromRelease('src/operator/children/last-good.ts');

  const installation = { key: readJson(join(state, 'key.json')).key };
  const yaml = readFileSync(join(written, 'policy.yaml'), 'utf8');
  const { inForce, outcomes } = compileYaml(yaml, { target: 'cluster', installation });
  const gateway = outcomes.get('Gateway/default/main').resource;
  const manifestsOf = (children: { manifest: object }[]) => children.map(({ manifest }) => manifest);

  const { index, shards } = shardsOf(gateway, inForce.config);
  const shardObjects = shards.map((shard: object) => shardObject(gateway, shard));
  save('config.json', manifestsOf([indexObject(gateway, index), ...shardObjects]));
  const histories = new Map([...outcomes].map(([id, { current }]) => [id, { lastGood: current.snapshot }]));
  save('last-good.json', manifestsOf(lastGoodSecrets(gateway, histories, new GroupMemo())));
}

/** SQL for a server that already has its administrators and its database. */
async function dumpPostgres(url: string) {
  const roles = await run('pg_dumpall', ['--roles-only', '--no-role-passwords', '--dbname', url], root);
  const database = await run('pg_dump', ['--create', '--inserts', '--dbname', url], root);
  const isLeftOut = /^(--|\\|$|(CREATE|ALTER) ROLE (admin|postgres)\b|CREATE DATABASE)/;
  const lines = `${roles}${database}`.split('\n').filter((line) => !isLeftOut.test(line));
  // The embedded server sets this option on each column by itself, and another version may not know it.
  return `${lines.filter((line) => !line.includes('SET (pg_attver=')).join('\n')}\n`;
}

/** The commands that make the same keys. Unlike DUMP's, their form suits every version of Redis. */
async function dumpRedis({ client }: TestRedis) {
  async function commandFor(key: string) {
    const type = await client.type(key);
    if (type === 'string') return ['SET', key, await client.get(key)];
    if (type === 'hash') return ['HSET', key, ...Object.entries(await client.hgetall(key)).flat()];
    if (type === 'zset')
      return ['ZADD', key, ...(await client.zrange(key, 0, -1, 'WITHSCORES')).toReversed()];
    throw new Error(`${key} is a ${type}. Add that type to dumpRedis.`);
  }
  return Promise.all((await client.keys('hookgate:*')).toSorted().map(commandFor));
}

async function recordServices() {
  await using cleanup = new AsyncDisposableStack();
  const postgres = cleanup.adopt(await startPostgresWithSuperuser(), (server) => server.stop());
  const redis = cleanup.adopt(await startRedis(), (server) => server.stop());
  const servers = join(scratch.path, 'servers.yaml');
  writeFileSync(servers, serversSecret(postgres.adminUrl, redis.url));

  const args = ['-f', join(written, 'services.yaml'), servers, '--state-dir', state];
  const gateway = cleanup.use(await serve(root, args, { NODE_OPTIONS: EARLIER_CLOCK }));
  await callNotes(gateway.url, 'store');
  save('postgres.sql', await dumpPostgres(postgres.superuserUrl));
  save('redis.json', await dumpRedis(redis));
}

await checkOut();
mkdirSync(recorded, { recursive: true });
// The demo drives the repository's own source, and the rest is not run.
const isExample = (path: string) => !['demo.ts', 'README.md', 'Dockerfile'].includes(basename(path));
cpSync(join(root, 'examples'), join(recorded, 'examples'), { recursive: true, filter: isExample });

const { hookgateCommand } = await fromRelease('src/cli/program.ts');
save('surface.txt', `${(await surfaceOf(root, hookgateCommand(), written)).join('\n')}\n`);
save('types.ts', typeImports());
save('program.json', await runProgram(written, root));
await recordLaptop();
await recordCluster();
await recordServices();
