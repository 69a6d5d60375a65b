import {
  BRIDGE_ADDRESS,
  KUBECONFIG,
  NODE_NAME,
  POD_RANGE,
  REDIS_PASSWORD,
  SERVICE_RANGE,
  statePath,
} from './layout.ts';
import { POSTGRES_COMMAND, POSTGRES_PROBE } from './postgres.ts';

export interface Component {
  command: string[];
  /** Succeeds, inside the cluster, once the component works. */
  probe?: string[];
  /** Default: TERM. */
  stopSignal?: string;
}

const ETCD_URL = 'http://127.0.0.1:2379';
const SERVICE_ACCOUNT_KEY = statePath('service-accounts.key');
const CONTROLLER_FLAGS = [
  `--kubeconfig=${KUBECONFIG}`,
  '--leader-elect=false',
  '--secure-port=0',
  '--kube-api-qps=200',
  '--kube-api-burst=400',
];

const kubectl = (...args: string[]) => [
  'kubectl',
  `--kubeconfig=${KUBECONFIG}`,
  '--cache-dir=/run/kubectl',
  '--request-timeout=10s',
  ...args,
];
const listensOn = (host: string, port: number) => ['bash', '-c', `: < /dev/tcp/${host}/${port}`];

export const COMPONENTS = {
  etcd: {
    command: ['etcd', `--data-dir=${statePath('etcd')}`, '--unsafe-no-fsync'],
    probe: listensOn('127.0.0.1', 2379),
  },
  'kube-apiserver': {
    command: [
      'kube-apiserver',
      `--etcd-servers=${ETCD_URL}`,
      `--advertise-address=${BRIDGE_ADDRESS}`,
      `--service-cluster-ip-range=${SERVICE_RANGE}`,
      `--tls-cert-file=${statePath('api.crt')}`,
      `--tls-private-key-file=${statePath('api.key')}`,
      `--token-auth-file=${statePath('tokens.csv')}`,
      '--authorization-mode=Node,RBAC',
      '--service-account-issuer=https://kubernetes.default.svc',
      `--service-account-key-file=${SERVICE_ACCOUNT_KEY}`,
      `--service-account-signing-key-file=${SERVICE_ACCOUNT_KEY}`,
      '--kubelet-preferred-address-types=InternalIP',
    ],
    probe: kubectl('get', '--raw', '/readyz'),
    // Asked nicely, it goes on serving its watches for a minute.
    stopSignal: 'KILL',
  },
  'kube-controller-manager': {
    command: [
      'kube-controller-manager',
      ...CONTROLLER_FLAGS,
      `--root-ca-file=${statePath('api.crt')}`,
      `--service-account-private-key-file=${SERVICE_ACCOUNT_KEY}`,
      `--flex-volume-plugin-dir=${statePath('volume-plugins')}`,
    ],
    probe: kubectl('get', 'serviceaccount/default'),
  },
  'kube-scheduler': { command: ['kube-scheduler', ...CONTROLLER_FLAGS] },
  containerd: {
    command: ['containerd', `--config=${statePath('containerd.toml')}`],
    probe: ['ctr', 'version'],
  },
  kubelet: {
    command: [
      'kubelet',
      `--config=${statePath('kubelet.json')}`,
      `--kubeconfig=${KUBECONFIG}`,
      `--hostname-override=${NODE_NAME}`,
      `--node-ip=${BRIDGE_ADDRESS}`,
    ],
    probe: kubectl('wait', '--for=condition=Ready', `node/${NODE_NAME}`, '--timeout=5s'),
  },
  'kube-proxy': {
    command: [
      'kube-proxy',
      `--kubeconfig=${KUBECONFIG}`,
      `--hostname-override=${NODE_NAME}`,
      `--cluster-cidr=${POD_RANGE}`,
      '--proxy-mode=nftables',
      '--oom-score-adj=0',
      // Zero leaves the machine's connection tracking as it is.
      '--conntrack-max-per-core=0',
      '--conntrack-tcp-timeout-established=0',
      '--conntrack-tcp-timeout-close-wait=0',
    ],
    probe: ['sh', '-c', 'nft list table ip kube-proxy | grep -q default/kubernetes'],
  },
  coredns: {
    command: ['coredns', '-conf', statePath('Corefile')],
    probe: ['busybox', 'nslookup', '-type=a', 'kubernetes.default.svc.cluster.local', BRIDGE_ADDRESS],
  },
  'cert-manager': { command: ['cert-manager', KUBECONFIG] },
  // On TERM it would wait for its clients to leave.
  postgres: { command: POSTGRES_COMMAND, probe: POSTGRES_PROBE, stopSignal: 'INT' },
  redis: {
    command: ['redis-server', '--bind', BRIDGE_ADDRESS, '--requirepass', REDIS_PASSWORD, '--save', ''],
    probe: listensOn(BRIDGE_ADDRESS, 6379),
  },
} satisfies Record<string, Component>;

export type ComponentName = keyof typeof COMPONENTS;
