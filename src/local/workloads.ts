import { mkdtempSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { secretValue } from '../api/config.ts';
import type { Workload } from '../api/fields/workload.ts';
import { pluginSpec, type PluginSpec } from '../api/plugin.ts';
import type { LoadFailure } from '../api/replica-status.ts';
import type { Resource } from '../api/resource.ts';
import type { Compiled } from '../compile/compile.ts';
import type { CompileInput } from '../compile/scope.ts';
import {
  addressVariables,
  CPEX_PATH_VARIABLE,
  launchHash,
  serverConfig,
} from '../compile/workload-server.ts';
import { CONFIG_VARIABLE } from '../cpex/plugin-server.ts';
import type { ResourceManifest } from '../manifests/objects.ts';
import { freePorts, LOOPBACK } from '../net/listen.ts';
import { inheritedEnvironment } from '../util/child-environment.ts';
import { messageOf } from '../util/errors.ts';
import { WorkloadProcess } from './workload-process.ts';

interface Wanted {
  resource: Resource;
  version: string;
  spec: PluginSpec;
  workload: Workload;
  secretValues: Record<string, string>;
  /** The hash of all that it is started with. */
  launch: string;
}

function wantedIn({ outcomes }: Compiled): Wanted[] {
  return [...outcomes.values()].flatMap(({ resource, current, fallback }) => {
    const inForce = current ?? fallback;
    if (resource.kind !== 'Plugin' || inForce === undefined || inForce.isDegraded) return [];
    const spec = pluginSpec.parse(inForce.snapshot.spec);
    if (spec.workload === undefined || spec.mode === 'disabled') return [];
    const { secretValues } = inForce.snapshot;
    const launch = launchHash(resource, spec, secretValues);
    return [{ resource, version: inForce.version, spec, workload: spec.workload, secretValues, launch }];
  });
}

/** Does on a laptop what Deployments do on a cluster. A changed workload starts before its old process stops. */
export class LocalWorkloads {
  readonly #logger: Logger;
  /** Both by the hash of the launch. */
  readonly #processes = new Map<string, WorkloadProcess>();
  readonly #ports = new Map<string, number>();
  #sparePorts: number[] = [];
  #configFolder: string | undefined;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** The compiler cannot wait for a port, so enough are found before it runs. */
  async reservePorts(count: number): Promise<void> {
    this.#sparePorts = await freePorts(count);
  }

  readonly address: CompileInput['workloadAddress'] = (_plugin, workload, launch) => {
    const port = workload.port ?? this.#ports.get(launch) ?? this.#sparePorts.pop();
    if (port === undefined) throw new Error('No port was reserved for a workload.');
    this.#ports.set(launch, port);
    return { host: LOOPBACK, port, mtls: false };
  };

  /** Starts what the config needs and does not have yet. */
  async start(compiled: Compiled, members: readonly ResourceManifest[]): Promise<LoadFailure[]> {
    const folderOf = (plugin: Resource): string =>
      dirname(members.find((each) => each === plugin)?.file ?? '.');
    const wanted = wantedIn(compiled);
    const lacking = wanted.filter(({ launch }) => !this.#processes.has(launch));
    // With a fixed port, the old process has to stop first. Until the new one listens, onError decides.
    const neededPorts = new Set(lacking.map(({ launch }) => this.#ports.get(launch)));
    await this.#stopUnless(wanted, ({ launch }) => !neededPorts.has(launch.port));

    const failures = lacking.map((each) =>
      this.#launch(each, folderOf(each.resource)).then(
        () => [],
        (error: unknown) => [{ version: each.version, message: messageOf(error) }],
      ),
    );
    return (await Promise.all(failures)).flat();
  }

  async stopUnused(compiled: Compiled): Promise<void> {
    await this.#stopUnless(wantedIn(compiled));
  }

  async stop(): Promise<void> {
    await this.#stopUnless([]);
    if (this.#configFolder !== undefined) await rm(this.#configFolder, { recursive: true, force: true });
  }

  async #stopUnless(
    wanted: readonly Wanted[],
    mayStay: (running: WorkloadProcess) => boolean = () => false,
  ): Promise<void> {
    const unused = [...this.#processes].filter(
      ([launch, running]) => !mayStay(running) && !wanted.some((each) => each.launch === launch),
    );
    for (const [launch] of unused) this.#processes.delete(launch);
    await Promise.all(unused.map(([, running]) => running.stop()));
  }

  async #launch({ resource, spec, workload, secretValues, launch }: Wanted, folder: string): Promise<void> {
    const { port } = this.address(resource, workload, launch);
    const { json, cpexFile } = serverConfig(resource.name, spec, secretValues);
    const env = { ...inheritedEnvironment(), ...addressVariables(LOOPBACK, port, workload.protocol) };
    for (const { name, value = '', valueFrom } of workload.env ?? []) {
      env[name] = valueFrom ? secretValue({ values: secretValues, apiKeys: [] }, valueFrom) : value;
    }
    env[CONFIG_VARIABLE] = json;
    if (cpexFile !== undefined) env[CPEX_PATH_VARIABLE] = await this.#writeConfig(launch, cpexFile);

    const logger = this.#logger.child({ plugin: resource.name });
    const running = new WorkloadProcess({ command: workload.localCommand ?? [], folder, env, port }, logger);
    await running.start();
    this.#processes.set(launch, running);
  }

  async #writeConfig(launch: string, text: string): Promise<string> {
    const file = join((this.#configFolder ??= mkdtempSync(join(tmpdir(), 'hookgate-'))), `${launch}.yaml`);
    await writeFile(file, text, { mode: 0o600 });
    return file;
  }
}
