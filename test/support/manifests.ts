import { gatewayConfig } from '../../src/api/config.ts';
import { compile } from '../../src/compile/compile.ts';
import { formatNotice, ManifestSet } from '../../src/compile/manifest-set.ts';
import { readManifestFile } from '../../src/manifests/objects.ts';
import type { CompileInput } from '../../src/compile/scope.ts';

export function manifestsFromYaml(yaml: string) {
  return new ManifestSet([readManifestFile('test.yaml', Buffer.from(yaml), 'default')]);
}

/** Compiles the first Gateway in `yaml`, as `hookgate run` would unless `input` says otherwise. */
export function compileYaml(yaml: string, input: Partial<CompileInput> = {}) {
  const manifests = manifestsFromYaml(yaml);
  const [gateway] = manifests.gateways;
  if (gateway === undefined)
    throw new Error(`No Gateway.\n${manifests.notices.map(formatNotice).join('\n')}`);

  const compiled = compile({
    target: 'local',
    gateway,
    members: manifests.membersOf(gateway),
    secrets: manifests.secrets,
    configMaps: manifests.configMaps,
    histories: new Map(),
    installation: { key: 'the-installation-key-of-a-test' },
    now: new Date(),
    workloadAddress: (_plugin, { port = 8000 }) => ({ host: '127.0.0.1', port, mtls: false }),
    canAnswer: () => true,
    ...input,
  });
  const notices = [
    ...manifests.notices,
    ...manifests.orphans.map((orphan) => manifests.orphanNotice(orphan, 'error')),
    ...manifests.locate(compiled, 'error'),
  ];
  const linesOf = (severity: string) =>
    notices.filter((notice) => notice.severity === severity).map(formatNotice);
  return { ...compiled, errors: linesOf('error'), warnings: linesOf('warning') };
}

/** The config for manifests that must have no error, as a gateway would get it: through JSON. */
export function configFromYaml(yaml: string, input: Partial<CompileInput> = {}) {
  const { errors, inForce } = compileYaml(yaml, input);
  if (errors.length > 0) throw new Error(errors.join('\n'));
  return gatewayConfig.parse(JSON.parse(JSON.stringify(inForce?.config)));
}
