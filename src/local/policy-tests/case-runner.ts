import { randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { z } from 'zod';
import type { GatewayConfig } from '../../api/config.ts';
import type { DatabaseAddress } from '../../api/database-address.ts';
import { apiKeys } from '../../api/fields/common.ts';
import { pluginSpec } from '../../api/plugin.ts';
import type { CaseResult, PolicyCase } from '../../api/policy/case.ts';
import type { LoadFailure } from '../../api/replica-status.ts';
import { resourceId } from '../../api/resource.ts';
import { compile, type Compiled } from '../../compile/compile.ts';
import { noticeAt, type ManifestSet } from '../../compile/manifest-set.ts';
import type { SecretLookup } from '../../compile/secret-reader.ts';
import { startGateway } from '../../gateway/server/server.ts';
import type { Notice, ResourceManifest } from '../../manifests/objects.ts';
import { LOOPBACK } from '../../net/listen.ts';
import { LocalDatabase } from '../database.ts';
import { LocalWorkloads } from '../workloads.ts';
import { isolatedConfig } from './isolated-config.ts';

/** Fixed, so that a hashed mask is the same in every run. */
const INSTALLATION_KEY = 'the key of policy tests, which guards nothing';

export interface CaseRunnerOptions {
  manifests: ManifestSet;
  gateway: ResourceManifest;
  cases: readonly PolicyCase[];
  logger: Logger;
  /** Stops all that is started. */
  cleanup: AsyncDisposableStack;
}

export interface CaseRunner {
  config: GatewayConfig;
  run(policyCase: PolicyCase): Promise<CaseResult>;
}

const keyHolder = z.object({
  apiKeys: apiKeys.optional(),
  auth: z.object({ apiKeys: apiKeys.optional() }).optional(),
});

/** CI has no real keys, and a key's user, groups and scopes count all the same. */
function withMadeUpKeys(manifests: ManifestSet): SecretLookup {
  const madeUp = new Map<string, Map<string, string>>();
  for (const { namespace, spec } of manifests.resources) {
    const holder = keyHolder.safeParse(spec).data;
    for (const { secretKeyRef } of holder?.apiKeys ?? holder?.auth?.apiKeys ?? []) {
      const id = `${namespace}/${secretKeyRef.name}`;
      madeUp.set(id, (madeUp.get(id) ?? new Map<string, string>()).set(secretKeyRef.key, randomUUID()));
    }
  }
  return (namespace, name) => {
    const data = madeUp.get(`${namespace}/${name}`);
    return manifests.secrets(namespace, name) ?? (data && { data, reserved: false, isPartial: true });
  };
}

/** Only a hook runs in a case, and only with a permission could it use the database. */
function mayUseDatabase({ plugins }: GatewayConfig): boolean {
  return plugins.some(
    ({ runtime, placement }) =>
      runtime.type === 'module' && placement.hooks !== undefined && runtime.manifest.permissions.length > 0,
  );
}

/** The Plugins with a server that cannot be started here, or that no case would ask. */
function unstartedIn({ plugins }: GatewayConfig, { cases, manifests }: CaseRunnerOptions): Set<string> {
  const imagesOnly = manifests.resources.filter(({ spec }) => {
    const workload = pluginSpec.safeParse(spec).data?.workload;
    return workload !== undefined && workload.localCommand === undefined;
  });
  const neverAsked = plugins.filter(
    ({ name, runtime }) =>
      runtime.type === 'external' && cases.every(({ verdicts = {} }) => Object.hasOwn(verdicts, name)),
  );
  return new Set([...imagesOnly.map(resourceId), ...neverAsked.map(({ id }) => id)]);
}

function locate(failures: readonly LoadFailure[], { outcomes }: Compiled, manifests: ManifestSet): Notice[] {
  return manifests.resources.flatMap((resource) => {
    const version = outcomes.get(resourceId(resource))?.current?.version;
    const own = failures.filter((failure) => failure.version === version);
    return own.map(({ message }) => noticeAt(resource, 'error', { path: ['spec'], message }));
  });
}

/** Compiles the manifests and loads them into a gateway of its own. If that fails, it gives the errors. */
export async function startCaseRunner(options: CaseRunnerOptions): Promise<CaseRunner | Notice[]> {
  const { manifests, gateway, logger, cleanup } = options;
  const folder = await mkdtemp(join(tmpdir(), 'hookgate-cases-'));
  cleanup.defer(() => rm(folder, { recursive: true, force: true }));
  const database = cleanup.adopt(new LocalDatabase(folder, INSTALLATION_KEY, logger), (made) => made.stop());
  const workloads = cleanup.adopt(new LocalWorkloads(logger), (made) => made.stop());

  const members = manifests.membersOf(gateway);
  const workloadIds = new Set(
    members.filter(({ spec }) => pluginSpec.safeParse(spec).data?.workload).map(resourceId),
  );
  await workloads.reservePorts(workloadIds.size);
  const secrets = withMadeUpKeys(manifests);
  const compileWith = (localDatabase?: DatabaseAddress): Compiled =>
    compile({
      target: 'either',
      gateway,
      members,
      secrets,
      configMaps: manifests.configMaps,
      secretsMayBeAbsent: true,
      histories: new Map(),
      installation: { key: INSTALLATION_KEY },
      localDatabase,
      now: new Date(),
      workloadAddress: workloads.address,
      canAnswer: () => true,
    });

  let compiled = compileWith();
  const orphans = manifests.orphans.map((orphan) => manifests.orphanNotice(orphan, 'error'));
  const notices = [...orphans, ...manifests.locate(compiled, 'error')];
  const errors = notices.filter(({ severity }) => severity === 'error');
  if (errors.length === 0 && compiled.inForce !== undefined && mayUseDatabase(compiled.inForce.config)) {
    errors.push(...(await database.choose(manifests, gateway, 'embedded')));
    compiled = compileWith(database.address);
    errors.push(...(await database.provision(compiled, manifests, gateway)));
  }
  if (errors.length > 0 || compiled.inForce === undefined) return errors;

  const { config } = compiled.inForce;
  const unstarted = unstartedIn(config, options);
  const wanted = { outcomes: new Map([...compiled.outcomes].filter(([id]) => !unstarted.has(id))) };
  const unlaunched = await workloads.start(wanted, members);
  if (unlaunched.length > 0) return locate(unlaunched, wanted, manifests);

  const listening = { host: LOOPBACK, port: 0, opsPort: 0, lingerMs: 0 };
  const running = await startGateway({ ...listening, logger, env: {}, filesRoot: join(folder, 'files') });
  cleanup.defer(() => running.close());
  await running.load(
    isolatedConfig(config, {
      unstarted,
      workloads: workloadIds,
      hasDatabase: database.address !== undefined,
    }),
  );
  const unloaded = locate(running.status().failures, wanted, manifests);
  return unloaded.length > 0
    ? unloaded
    : { config, run: (each) => running.tryCall(each, config.gateway.spec) };
}
