import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import {
  API_SERVICE_ADDRESS,
  API_URL,
  BRIDGE_ADDRESS,
  KUBECONFIG,
  PAUSE_IMAGE,
  POD_RANGE,
  statePath,
} from './layout.ts';
import { CNI_PLUGINS } from './prerequisites.ts';
import { run } from './shell.ts';

export function kubeconfigFor(token: string): string {
  const cluster = { server: API_URL, 'certificate-authority': statePath('api.crt') };
  return JSON.stringify({
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'test', cluster }],
    users: [{ name: 'test', user: { token } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
    'current-context': 'test',
  });
}

const KUBELET = {
  apiVersion: 'kubelet.config.k8s.io/v1beta1',
  kind: 'KubeletConfiguration',
  authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
  authorization: { mode: 'AlwaysAllow' },
  containerRuntimeEndpoint: 'unix:///run/containerd/containerd.sock',
  clusterDNS: [BRIDGE_ADDRESS],
  clusterDomain: 'cluster.local',
  resolvConf: '',
  maxPods: 250,
  // From here on: the kubelet is a guest on this machine, and must not manage it.
  failCgroupV1: false,
  failSwapOn: false,
  cgroupDriver: 'cgroupfs',
  cgroupsPerQOS: false,
  enforceNodeAllocatable: [],
  featureGates: { KubeletInUserNamespace: true },
  oomScoreAdj: 0,
  volumePluginDir: statePath('volume-plugins'),
  imageGCHighThresholdPercent: 100,
  evictionHard: { 'nodefs.available': '0%', 'nodefs.inodesFree': '0%', 'imagefs.available': '0%' },
};

const CNI = {
  cniVersion: '1.0.0',
  name: 'pods',
  plugins: [
    {
      type: 'bridge',
      bridge: 'cni0',
      isGateway: true,
      hairpinMode: true,
      ipam: { type: 'host-local', subnet: POD_RANGE, routes: [{ dst: '0.0.0.0/0' }] },
    },
  ],
};

// Its root is in memory: deleting the unpacked images from a disk can take a minute.
const CONTAINERD = `version = 3
root = "/run/containerd-root"
imports = []

[plugins."io.containerd.internal.v1.opt"]
path = "${statePath('containerd-opt')}"

[plugins."io.containerd.cri.v1.images".pinned_images]
sandbox = "${PAUSE_IMAGE}"

[plugins."io.containerd.cri.v1.runtime"]
restrict_oom_score_adj = true
disable_apparmor = true

[plugins."io.containerd.cri.v1.runtime".cni]
bin_dirs = ["${CNI_PLUGINS}"]
conf_dir = "${statePath('cni')}"
`;

const COREFILE = `.:53 {
  kubernetes cluster.local {
    kubeconfig "${KUBECONFIG}"
  }
}
`;

async function writeKeys(): Promise<void> {
  const names = `IP:${BRIDGE_ADDRESS},IP:${API_SERVICE_ADDRESS},DNS:kubernetes.default.svc`;
  const commands = [
    'ecparam -name prime256v1 -genkey -noout -out service-accounts.key',
    'ecparam -name prime256v1 -genkey -noout -out api.key',
    `req -x509 -key api.key -out api.crt -days 365 -subj /CN=kubernetes -addext subjectAltName=${names}`,
  ];
  for (const command of commands) await run(['openssl', ...command.split(' ')], { cwd: statePath() });
}

export async function writeConfigFiles(): Promise<void> {
  const token = randomBytes(24).toString('hex');
  mkdirSync(statePath('cni'));
  writeFileSync(statePath('tokens.csv'), `${token},admin,admin,system:masters\n`);
  writeFileSync(KUBECONFIG, kubeconfigFor(token), { mode: 0o600 });
  writeFileSync(statePath('kubelet.json'), JSON.stringify(KUBELET));
  writeFileSync(statePath('cni', 'pods.conflist'), JSON.stringify(CNI));
  writeFileSync(statePath('containerd.toml'), CONTAINERD);
  writeFileSync(statePath('Corefile'), COREFILE);
  await writeKeys();
}
