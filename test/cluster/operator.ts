// The operator's own pods, for tests that watch or disturb them.
import { getJson, kubectl, OPERATOR_NAMESPACE, type Printed } from './harness/index.ts';
import { waitUntil } from './harness/shell.ts';

export const onOperator = (...args: string[]) => kubectl(['--namespace', OPERATOR_NAMESPACE, ...args]);

export async function scaleOperator(replicas: number) {
  await onOperator('scale', 'deployment/hookgate-operator', `--replicas=${replicas}`);
  await onOperator('rollout', 'status', 'deployment/hookgate-operator', '--timeout=180s');
  const podCount = async () => (await getJson(OPERATOR_NAMESPACE, 'pods')).items.length;
  await waitUntil(`the operator has ${replicas} pods`, async () => (await podCount()) === replicas);
}

export async function leaseHolder(): Promise<string> {
  return (await getJson(OPERATOR_NAMESPACE, 'lease/hookgate-operator')).spec.holderIdentity ?? '';
}

export async function leaderPod() {
  const find = async () => {
    const [holder] = (await leaseHolder()).split('_');
    const { items } = await getJson(OPERATOR_NAMESPACE, 'pods');
    return items.find(({ metadata }: Printed) => metadata.name === holder && !metadata.deletionTimestamp);
  };
  await waitUntil('an operator leads', async () => (await find()) !== undefined);
  return find();
}

/** The sum of a metric's series, on a pod of ours. `labels` is matched against each series' text. */
export async function metricOf(pod: { status: { podIP: string } }, name: string, labels = /./) {
  const text = await (await fetch(`http://${pod.status.podIP}:9090/metrics`)).text();
  const series = text
    .split('\n')
    .filter((line) => new RegExp(`^${name}[{ ]`).test(line) && labels.test(line));
  return series.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** The writes of one operator pod so far, its Lease aside. */
export function writesOf(pod: { status: { podIP: string } }) {
  return metricOf(pod, 'hookgate_operator_api_writes_total', /kind="(?!Lease")/);
}
