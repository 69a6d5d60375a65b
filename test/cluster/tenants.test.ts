// A Tenant's life in the database, by real Jobs. The tests share one Gateway, and each goes on from the last.
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { aConfigMap } from '../support/modules.ts';
import { aGateway, aSecret, aTenant, fromSecret, yamlOf } from '../support/objects.ts';
import { query } from '../support/postgres.ts';
import {
  apply,
  deleteNamespace,
  freshNamespace,
  getJson,
  helm,
  installChart,
  killContainer,
  kubeconfigOf,
  kubectl,
  OPERATOR_NAMESPACE,
  POSTGRES_ADMIN_URL,
  RELEASE,
  type Printed,
} from './harness/index.ts';
import { leaderPod, metricOf, onOperator, writesOf } from './operator.ts';
import { decoded, GATEWAY_PODS, setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('tenants');
const { run, get, ready, stalled, reasonOf, askForReconcile } = fixture;

const database = { urlFrom: fromSecret('admin', 'url') };
const from = (name: string) => ({ configMapRef: { name } });
const ACME = aTenant('acme', { database: { migrations: from('tables'), seeds: from('rows') } });
const CROWD = Array.from({ length: 10 }, (_, index) => `crowd-${index}`);

const GATE = 7007;
const WAIT_AT_GATE = `SELECT pg_advisory_xact_lock_shared(${GATE});`;

const migrations: Record<string, string> = { '1_orders.sql': 'CREATE TABLE orders (item text)' };
function saveMigration(name: string, sql: string) {
  migrations[name] = sql;
  return fixture.apply(aConfigMap('tables', migrations));
}

const asAdmin = (sql: string) => query(POSTGRES_ADMIN_URL, sql);
const databaseOf = async (tenant: string) => (await get(`htenant/${tenant}`)).status.database;
const jobsOf = async (tenant: string) =>
  (await fixture.names('jobs')).filter((name) => name.includes(tenant));

async function loginOf(tenant: string) {
  const { username, password } = decoded(await get(`secret/${tenant}-tenant-login`));
  return Object.assign(new URL(POSTGRES_ADMIN_URL), { username, password }).href;
}

const asAcme = async (sql: string) => query(await loginOf('acme'), sql);

async function acmeTables() {
  const rows = await asAcme('SELECT tablename FROM pg_tables WHERE schemaname = current_schema ORDER BY 1');
  return rows.map(({ tablename }) => tablename);
}

/** A ConfigMap's change does not show in the generation, so Ready alone could be the earlier one's. */
async function provisionedAfter(change: () => Promise<unknown>) {
  const before = (await databaseOf('acme')).provisioned;
  await change();
  await expect.poll(async () => (await databaseOf('acme')).provisioned ?? before).not.toBe(before);
  await ready('htenant/acme');
}

/** Holds up every file that has WAIT_AT_GATE, until it is opened. */
async function closeGate() {
  const holder = new pg.Client(POSTGRES_ADMIN_URL);
  await holder.connect();
  await holder.query(`SELECT pg_advisory_lock(${GATE})`);
  const open = () => holder.end();
  onTestFinished(open);
  const waiting = () => asAdmin(`SELECT pid FROM pg_locks WHERE objid = ${GATE} AND NOT granted`);
  return { open, waiting };
}

/** Returns the new leader, once that many of its passes over Tenants have had this result. */
async function changeLeader(result: string, passes: number) {
  await onOperator('delete', 'pod', (await leaderPod()).metadata.name);
  const leader = await leaderPod();
  const labels = new RegExp(`Tenant.*${result}`);
  await expect
    .poll(() => metricOf(leader, 'hookgate_operator_reconcile_duration_seconds_count', labels))
    .toBeGreaterThanOrEqual(passes);
  return leader;
}

it('applies migrations and then seeds before the Tenant is Ready', async () => {
  await fixture.apply(
    aSecret('admin', { url: POSTGRES_ADMIN_URL }),
    aConfigMap('tables', migrations),
    aConfigMap('rows', { 'first.sql': "INSERT INTO orders VALUES ('anvil')" }),
    aGateway({ database }),
    ACME,
  );

  await ready('hgw/main', 'htenant/acme');

  expect(await asAcme('TABLE orders')).toEqual([{ item: 'anvil' }]);
  await expect(asAcme('DROP TABLE orders')).rejects.toThrow('must be owner');
});

it("gives the gateway the tenant's password, and not the administrator's", async () => {
  const [pod] = await fixture.pods(GATEWAY_PODS);
  const dump = `console.log(process.env);
    for (const file of fs.globSync('/{var/run,etc}/hookgate*/**'))
      if (fs.statSync(file).isFile()) console.log(fs.readFileSync(file, 'utf8'));`;

  const held = await run('exec', pod.metadata.name, '--', 'node', '-e', dump);

  expect(held).toContain(new URL(await loginOf('acme')).password);
  expect(held).not.toContain(new URL(POSTGRES_ADMIN_URL).password);
  expect(JSON.stringify(pod.spec)).not.toContain('"admin"');
  const kubeconfig = await kubeconfigOf(fixture.namespace, 'main-gateway');
  await expect(run('--kubeconfig', kubeconfig, 'get', 'secret/admin')).rejects.toThrow('Forbidden');
});

it('runs a new Job for a new migration, and nothing twice', async () => {
  const before = await jobsOf('acme');

  await provisionedAfter(() => saveMigration('2_count.sql', 'ALTER TABLE orders ADD count int DEFAULT 1'));

  expect(await asAcme('TABLE orders')).toEqual([{ item: 'anvil', count: 1 }]);
  expect(await jobsOf('acme')).toEqual([expect.not.stringContaining(before[0]!)]);
});

it('stalls on an edited migration until it is restored', async () => {
  const original = migrations['1_orders.sql']!;

  await saveMigration('1_orders.sql', 'CREATE TABLE orders (thing text)');

  expect(await stalled('htenant/acme', 'MigrationFailed')).toMatch(/^Migration 1_orders.sql was edited/);
  await provisionedAfter(() => saveMigration('1_orders.sql', original));
});

it("stalls on a failing migration with PostgreSQL's message, and tries it again only when asked", async () => {
  await asAcme("INSERT INTO orders VALUES ('anvil', 2)");

  await saveMigration(
    '3_unique.sql',
    'CREATE TABLE third ();\nCREATE UNIQUE INDEX one_each ON orders (item);',
  );

  const message = await stalled('htenant/acme', 'MigrationFailed');
  expect(message).toMatch(/^Migration 3_unique.sql failed.*could not create unique index "one_each"/);
  expect(await acmeTables()).toEqual(['orders']);

  // This is what happens to a finished Job after ten minutes. An edit shows that a pass has followed.
  await run('delete', '--cascade=foreground', ...(await jobsOf('acme')));
  await fixture.patch('htenant/acme', { suspended: false });
  expect(await stalled('htenant/acme', 'MigrationFailed')).toBe(message);
  expect(await jobsOf('acme')).toEqual([]);

  await asAcme('DELETE FROM orders WHERE count = 2');
  await provisionedAfter(() => askForReconcile('htenant/acme', 'mended'));
  expect(await acmeTables()).toEqual(['orders', 'third']);
});

it('loses nothing and doubles nothing when a Job is killed in the middle of a file', async () => {
  const gate = await closeGate();

  await provisionedAfter(async () => {
    await saveMigration('4_slow.sql', `INSERT INTO orders VALUES ('rope'); ${WAIT_AT_GATE}`);
    await expect.poll(gate.waiting).toHaveLength(1);
    const [first] = await gate.waiting();
    const running = async () =>
      (await fixture.pods('app.kubernetes.io/component=provision')).find(
        (pod: Printed) => pod.status.phase === 'Running',
      );
    await expect.poll(running).toBeDefined();
    await killContainer(await running());

    // The server gives up the dead Job's statement, so the next pod gets as far as the first did.
    await expect.poll(gate.waiting).toEqual([expect.not.objectContaining(first)]);
    expect(await asAcme('SELECT item FROM orders')).toEqual([{ item: 'anvil' }]);
    await gate.open();
  });

  expect(await asAcme('SELECT item FROM orders ORDER BY 1')).toEqual([{ item: 'anvil' }, { item: 'rope' }]);
});

it('starts no Job while the Tenant is paused', async () => {
  const before = await jobsOf('acme');
  await run('annotate', 'htenant/acme', 'hookgate.dev/paused=true');

  await saveMigration('5_later.sql', 'CREATE TABLE later ()');

  await expect.poll(() => reasonOf('htenant/acme')).toBe('Paused');
  expect(await jobsOf('acme')).toEqual(before);
  await provisionedAfter(() => run('annotate', 'htenant/acme', 'hookgate.dev/paused-'));
  expect(await acmeTables()).toContain('later');
});

it('ends the login of a deleted Tenant, and finds its data again after everything was reinstalled', async () => {
  const [{ login }, oldLogin] = [await databaseOf('acme'), await loginOf('acme')];
  const canLogIn = () => asAdmin(`SELECT rolcanlogin AS can FROM pg_roles WHERE rolname = '${login}'`);
  await run('annotate', 'htenant/acme', 'hookgate.dev/paused=true');
  await run('delete', '--wait=false', 'htenant/acme');
  await expect.poll(() => reasonOf('htenant/acme')).toBe('Paused');
  expect(await canLogIn()).toEqual([{ can: true }]);

  await run('annotate', 'htenant/acme', 'hookgate.dev/paused-');
  await run('wait', '--for=delete', '--timeout=120s', 'htenant/acme');
  expect(await canLogIn()).toEqual([{ can: false }]);

  await run('delete', 'hgw/main');
  await expect.poll(() => fixture.names('secrets,jobs')).toEqual(['secret/admin']);
  await helm(['uninstall', RELEASE, `--namespace=${OPERATOR_NAMESPACE}`, '--wait']).finally(installChart);
  await fixture.apply(aGateway({ database }), ACME);
  await ready('htenant/acme');

  expect(await asAcme('SELECT item FROM orders ORDER BY 1')).toEqual([{ item: 'anvil' }, { item: 'rope' }]);
  await expect(query(oldLogin, 'SELECT 1')).rejects.toThrow('authentication failed');
}, 600_000);

it('runs eight Jobs at once, also across a change of leader', async () => {
  const gate = await closeGate();
  const spec = { database: { migrations: from('slow'), deletionPolicy: 'Delete' } };

  await fixture.apply(
    aConfigMap('slow', { '1.sql': WAIT_AT_GATE }),
    ...CROWD.map((name) => aTenant(name, spec)),
  );

  await expect.poll(gate.waiting).toHaveLength(8);
  await changeLeader('waiting', CROWD.length);
  const reasons = await Promise.all(CROWD.map((name) => reasonOf(`htenant/${name}`)));
  expect(reasons.filter((reason) => reason === 'JobQueued')).toHaveLength(2);
  expect(await jobsOf('crowd')).toHaveLength(8);

  await gate.open();
  await ready(...CROWD.map((name) => `htenant/${name}`));
}, 600_000);

it('writes nothing for Tenants that have their schemas, even as a new leader', async () => {
  await ready('hgw/main', 'htenant/acme');

  const leader = await changeLeader('ready', CROWD.length + 1);

  expect(await writesOf(leader)).toBe(0);
});

it('touches no other Tenant and starts no Job when one is edited', async () => {
  const leader = await leaderPod();
  const versions = async () =>
    (await get('htenant', '--field-selector=metadata.name!=acme')).items.map(
      (tenant: Printed) => tenant.metadata.resourceVersion,
    );
  const jobWrites = () => metricOf(leader, 'hookgate_operator_api_writes_total', /kind="Job"/);
  const before = { versions: await versions(), jobWrites: await jobWrites(), writes: await writesOf(leader) };

  await fixture.patch('htenant/acme', { suspended: true });
  await ready('htenant/acme');

  expect(await versions()).toEqual(before.versions);
  expect(await jobWrites()).toBe(before.jobWrites);
  expect((await writesOf(leader)) - before.writes).toBeLessThanOrEqual(16);
});

const remainsOf = (login: string) =>
  asAdmin(`SELECT rolname FROM pg_roles WHERE starts_with(rolname, '${login}')
    UNION SELECT nspname FROM pg_namespace WHERE nspname = '${login}'`);

it('drops the schema and the roles of a Tenant that asks for that', async () => {
  const { login } = await databaseOf('crowd-0');
  expect(await remainsOf(login)).toHaveLength(2);

  await run('delete', 'htenant/crowd-0');

  expect(await remainsOf(login)).toEqual([]);
});

it('lets a namespace go, though it admits no Job, and still drops or keeps as each Tenant asks', async () => {
  const [kept, dropped] = [await databaseOf('acme'), await databaseOf('crowd-9')];

  await kubectl(['delete', 'namespace', fixture.namespace, '--timeout=240s']);

  expect(await remainsOf(dropped.login)).toEqual([]);
  expect(await asAdmin(`TABLE ${kept.schema}.orders`)).toHaveLength(2);
  expect(await asAdmin(`SELECT FROM pg_roles WHERE rolname = '${kept.login}' AND rolcanlogin`)).toEqual([]);
});

it('says why it holds a namespace whose data it cannot drop, and how to let go', async () => {
  const namespace = await freshNamespace('held');
  onTestFinished(() => deleteNamespace(namespace));
  const url = Object.assign(new URL(POSTGRES_ADMIN_URL), { password: 'wrong' }).href;
  const tenant = aTenant('stuck', { database: { deletionPolicy: 'Delete' } });
  await apply(yamlOf(aSecret('admin', { url }), aGateway({ replicas: 0, database }), tenant), namespace);
  const status = async () => (await getJson(namespace, 'htenant/stuck')).status;
  await expect.poll(status).toHaveProperty('database');

  await deleteNamespace(namespace);

  const message = expect.stringMatching(/cannot be dropped.*set database.deletionPolicy to Retain/);
  await expect
    .poll(async () => (await status()).conditions)
    .toContainEqual(expect.objectContaining({ type: 'Stalled', message }));
  const retain = JSON.stringify({ spec: { database: { deletionPolicy: 'Retain' } } });
  await kubectl(['patch', '--namespace', namespace, 'htenant/stuck', '--type=merge', '--patch', retain]);
  await kubectl(['wait', '--for=delete', '--timeout=120s', `namespace/${namespace}`]);
});
