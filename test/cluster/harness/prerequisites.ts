import { existsSync } from 'node:fs';
import { onPath } from '../../support/programs.ts';

export const CNI_PLUGINS = '/usr/lib/cni';

/** Each program, with the Debian package that has it. */
const PACKAGES = {
  buildah: 'buildah',
  busybox: 'busybox-static',
  conntrack: 'conntrack',
  ip: 'iproute2',
  iptables: 'iptables',
  nft: 'nftables',
  nsenter: 'util-linux',
  openssl: 'openssl',
  'redis-server': 'redis-server',
  runc: 'runc',
  unzip: 'unzip',
};

export function checkPrerequisites(): void {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error('The test cluster needs Linux on x86-64. Run it in a virtual machine.');
  }

  const packages = Object.entries(PACKAGES).flatMap(([program, name]) => (onPath(program) ? [] : [name]));
  if (!existsSync(`${CNI_PLUGINS}/bridge`)) packages.push('containernetworking-plugins');

  const needs = [];
  if (process.getuid?.() !== 0) needs.push('root: run it with sudo');
  if (!onPath('go')) needs.push('Go 1.26 or later, from https://go.dev/dl');
  if (packages.length > 0) needs.push(`these packages: apt-get install ${packages.join(' ')}`);
  if (needs.length > 0) throw new Error(['The test cluster needs', ...needs].join('\n  - '));
}
