import { cpus } from 'node:os';
import { CONFIG_MAP, SECRET } from '../../src/kube/objects.ts';
import {
  apply,
  getJson,
  installChart,
  killContainer,
  POSTGRES_ADMIN_URL,
  type Printed,
} from '../../test/cluster/harness/index.ts';
import { waitUntil } from '../../test/cluster/harness/shell.ts';
import {
  leaderPod,
  leaseHolder,
  metricOf,
  onOperator,
  scaleOperator,
  writesOf,
} from '../../test/cluster/operator.ts';
import { aPlugin, aSecret, aTenant, fromSecret, keyOf } from '../../test/support/objects.ts';
import { client, startBenchGateway, type BenchGateway } from './gateway.ts';

const SAMPLES = 40;

const seconds = (ms: number) => `${(ms / 1000).toFixed(2)} s`;
const megabytes = (bytes: number) => `${Math.round(bytes / 1e6)} MB`;
const range = (count: number) => Array.from({ length: count }, (_, index) => index);

async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function applyToReady(deployed: BenchGateway): Promise<string> {
  const times: number[] = [];
  for (const index of range(SAMPLES)) {
    const plugin = aPlugin(`probe-${index}`, {
      builtin: 'deny_filter',
      config: { words: [`word-${index}`] },
    });
    times.push(await timed(() => Promise.all([apply(plugin, deployed.namespace), deployed.ready([plugin])])));
  }
  times.sort((a, b) => a - b);
  return `p50 ${seconds(times[SAMPLES / 2 - 1])}, p95 ${seconds(times[Math.ceil(SAMPLES * 0.95) - 1])}`;
}

async function latency() {
  const deployed = await startBenchGateway();
  console.log(`From kubectl apply of a Plugin to Ready on two replicas: ${await applyToReady(deployed)}`);
  await deployed.close();
}

/** Samples the resident memory of pods until asked for the highest seen. */
function watchMemory(pods: { status: { podIP: string } }[]) {
  let peak = 0;
  const sample = async () => {
    for (const pod of pods) peak = Math.max(peak, await metricOf(pod, 'process_resident_memory_bytes'));
  };
  const timer = setInterval(() => void sample(), 1000);
  return async () => {
    clearInterval(timer);
    await sample();
    return peak;
  };
}

function tenantOf(index: number, plugins: number, text = 'hidden') {
  const override = { name: `pii-${index % plugins}`, config: { redaction_text: `${text}-${index}` } };
  return aTenant(`tenant-${index}`, { apiKeys: [keyOf('agent', `key-${index}`)], plugins: [override] });
}

async function atScale(tenants: number) {
  // A new process, so that one size's memory is not the other's.
  await scaleOperator(0);
  await scaleOperator(2);
  const deployed = await startBenchGateway();
  const leader = await leaderPod();
  const [operatorPeak, gatewayPeak] = [
    watchMemory([leader]),
    watchMemory((await getJson(deployed.namespace, 'pods')).items),
  ];

  const plugins = tenants / 10;
  const masking = { builtin: 'pii_filter', mode: 'transform', tenantOverridable: ['config.redaction_text'] };
  const objects = [
    ...range(plugins).map((index) =>
      aPlugin(`pii-${index}`, { ...masking, conditions: [{ tools: [`tool-${index}`] }] }),
    ),
    ...range(tenants).map((index) => aSecret(`key-${index}`, { agent: crypto.randomUUID() })),
    ...range(tenants).map((index) => tenantOf(index, plugins)),
  ];
  const time = await timed(() => deployed.write(objects).then(() => deployed.ready(objects)));

  const atRest = async () => {
    const inHand = ['depth', 'running'].map((gauge) =>
      metricOf(leader, `hookgate_operator_queue_${gauge}`, /queue="(?!Replicas)/),
    );
    return (await Promise.all(inHand)).every((count) => count === 0);
  };
  await waitUntil('the operator rests', atRest);
  const writesBefore = await writesOf(leader);
  const changed = [tenantOf(0, plugins, 'changed')];
  await deployed.write(changed).then(() => deployed.ready(changed, 2));
  await waitUntil('the operator rests', atRest);
  const writes = (await writesOf(leader)) - writesBefore;

  const applyTimes = await applyToReady(deployed);
  const ours = { namespace: deployed.namespace, labelSelector: 'app.kubernetes.io/managed-by=hookgate' };
  const stored = [...(await client.list(CONFIG_MAP, ours)).items, ...(await client.list(SECRET, ours)).items];
  const largest = Math.max(...stored.map((object) => JSON.stringify(object).length));
  const figures = { time, operator: await operatorPeak(), gateway: await gatewayPeak() };

  console.log(`${tenants} Tenants and ${plugins} Plugins:
  created and all Ready in ${seconds(time)}
  peak memory: operator ${megabytes(figures.operator)}, gateway ${megabytes(figures.gateway)}
  largest object: ${Math.round(largest / 1024)} KiB
  API writes for changing one Tenant: ${writes}
  from kubectl apply of a Plugin to Ready: ${applyTimes}`);
  await deployed.close();
  return figures;
}

async function scale() {
  const [small, large] = [await atScale(500), await atScale(5000)];
  const growth = (['time', 'operator', 'gateway'] as const).map(
    (key) => `${key} ${(large[key] / small[key]).toFixed(1)}x`,
  );
  console.log(`Growth from 500 to 5000: ${growth.join(', ')}`);
}

async function jobs() {
  const deployed = await startBenchGateway({ database: { urlFrom: fromSecret('admin', 'url') } });
  await deployed.write([aSecret('admin', { url: POSTGRES_ADMIN_URL })]);
  const tenants = range(200).map((index) => aTenant(`tenant-${index}`));
  const time = await timed(() => deployed.write(tenants).then(() => deployed.ready(tenants)));
  console.log(`200 Tenants provisioned by Jobs and Ready in ${seconds(time)}`);
  await deployed.close();
}

async function failover() {
  const faults = {
    'a crash': killContainer,
    'a clean stop': (pod: Printed) => onOperator('delete', 'pod', pod.metadata.name, '--wait=false'),
  };
  for (const [name, cause] of Object.entries(faults)) {
    const times: number[] = [];
    for (const _round of range(3)) {
      await scaleOperator(2);
      const [pod, holder] = [await leaderPod(), await leaseHolder()];
      const hasMoved = async () => !['', holder].includes(await leaseHolder());
      times.push(await timed(() => cause(pod).then(() => waitUntil('another operator leads', hasMoved))));
    }
    console.log(`A new leader after ${name}: ${times.map(seconds).join(', ')}`);
  }
}

await installChart('--set=resources.requests.cpu=500m');

const PARTS = { latency, scale, jobs, failover };
const wanted = process.argv.slice(2);
console.log(`${cpus().length} cores of ${cpus()[0].model}, shared with the whole cluster`);
for (const [name, measure] of Object.entries(PARTS))
  if (wanted.length === 0 || wanted.includes(name)) await measure();
client.close();
