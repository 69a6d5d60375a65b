import { join } from 'node:path';
import type { Logger } from 'pino';
import { resourceId } from '../api/resource.ts';
import { waitUnlessAborted } from '../util/signal.ts';
import { ManifestSet } from '../compile/manifest-set.ts';
import { hasError, type Notice } from '../manifests/objects.ts';
import { startLaptopConsole, type LaptopConsole } from '../console/laptop/console.ts';
import type { GatewayOptions, ServingGateway } from '../gateway/server/server.ts';
import { chooseGateway } from './choose-gateway.ts';
import { LocalDatabase } from './database.ts';
import { codeFoldersIn } from './code-folders.ts';
import { readManifestFiles } from './manifest-files.ts';
import { LocalRollout } from './rollout.ts';
import { mayBeCutShort, withLastReadable, type Files } from './saves.ts';
import { installationKey } from './state.ts';
import { filesSignature, settledChanges, type Watched } from './watch.ts';
import { LocalWorkloads } from './workloads.ts';

/** A file that is being saved can be missing or cut short, so what is gone has to stay away this long to be dropped. */
const REMOVAL_DELAY_MS = 1500;

export interface RunOptions<Gateway> {
  paths: readonly string[];
  namespace: string;
  /** Which Gateway to serve, if the files have several. */
  gatewayName: string | undefined;
  host: string;
  port: number;
  tlsPort: number;
  opsPort: number;
  /** Default: no console. */
  consolePort?: number;
  stateFolder: string;
  logger: Logger;
  report: (notices: readonly Notice[]) => void;
  start: (options: GatewayOptions) => Promise<Gateway>;
  /** How many processes `start` will have serving calls. Default: 1. */
  workers?: number;
  onServing?: (gateway: Gateway) => void;
  /** Ends the run. */
  signal: AbortSignal;
}

interface Serving {
  rollout: LocalRollout;
  gateway: ServingGateway;
  webConsole: LaptopConsole | undefined;
  gatewayId: string;
  files: Files;
  watched: Watched;
  signature: string;
}

async function reloadOnSave<Gateway>(serving: Serving, options: RunOptions<Gateway>): Promise<void> {
  const { paths, namespace, logger, report, signal } = options;
  const { rollout, gateway, webConsole, gatewayId, watched } = serving;
  let { files } = serving;

  for await (const signature of settledChanges(watched, serving.signature, signal)) {
    const read = withLastReadable(await readManifestFiles(paths, namespace), files);
    const manifests = new ManifestSet([...read.values()]);
    watched.codeFolders = codeFoldersIn(read.values());
    if (mayBeCutShort(read, files)) await waitUnlessAborted(REMOVAL_DELAY_MS, signal);
    if (signal.aborted || (await filesSignature(watched)) !== signature) continue;

    const manifest = manifests.gateways.find((each) => resourceId(each) === gatewayId);
    if (manifest === undefined) {
      report(manifests.notices);
      logger.error(
        { gateway: gatewayId },
        'the Gateway is no longer in the files, so the present config stays',
      );
      continue;
    }
    files = read;
    const notices = await rollout.apply(manifests, manifest, false);
    webConsole?.show({ manifests, gateway: manifest, notices });
    report(notices);
    const { revision } = gateway.status();
    if (hasError(notices))
      logger.warn({ revision }, 'reloaded; what has an error keeps its last good version');
    else logger.info({ revision }, 'reloaded');
  }
}

/** Takes the signature before the final read, so that no save is missed. It covers the code folders that the files name. */
async function firstReading(
  paths: readonly string[],
  namespace: string,
): Promise<Pick<Serving, 'files' | 'watched' | 'signature'>> {
  const read = async (watched: Watched): ReturnType<typeof firstReading> => ({
    watched,
    signature: await filesSignature(watched),
    files: await readManifestFiles(paths, namespace),
  });
  const first = await read({ paths, codeFolders: [] });
  const codeFolders = codeFoldersIn(first.files.values());
  return codeFolders.length === 0 ? first : read({ paths, codeFolders });
}

/** Serves manifests until the signal fires. False if they have errors, which have then been reported. */
export async function runLocally<Gateway extends ServingGateway>(
  options: RunOptions<Gateway>,
): Promise<boolean> {
  const { paths, host, port, tlsPort, opsPort, logger, report } = options;
  const { files, watched, signature } = await firstReading(paths, options.namespace);
  const manifests = new ManifestSet([...files.values()]);
  if (hasError(manifests.notices)) {
    report(manifests.notices);
    return false;
  }
  const manifest = chooseGateway(manifests, options.gatewayName);

  const key = await installationKey(options.stateFolder);
  const workloads = new LocalWorkloads(logger);
  const database = new LocalDatabase(options.stateFolder, key, logger);
  const gateway = await options.start({
    host,
    port,
    tlsPort,
    opsPort,
    logger,
    env: process.env,
    stateFolder: options.stateFolder,
    filesRoot: join(options.stateFolder, 'files'),
  });
  let webConsole: LaptopConsole | undefined;
  try {
    const rollout = new LocalRollout(gateway, workloads, database, { key, workers: options.workers ?? 1 });
    // There is no last good version yet, so an error would mean serving without a guardrail.
    const notices = await rollout.apply(manifests, manifest, true);
    report(notices);
    if (hasError(notices)) return false;

    if (options.consolePort !== undefined) {
      webConsole = await startLaptopConsole(
        { port: options.consolePort, defaultNamespace: options.namespace, key, gateway, logger },
        { manifests, gateway: manifest, notices },
      );
    }
    const { revision } = gateway.status();
    logger.info(
      {
        url: `${gateway.url}/mcp`,
        tlsUrl: gateway.tlsUrl(),
        opsUrl: gateway.opsUrl,
        consoleUrl: webConsole?.link,
        revision,
      },
      'serving',
    );
    options.onServing?.(gateway);
    await reloadOnSave(
      { rollout, gateway, webConsole, gatewayId: resourceId(manifest), files, watched, signature },
      options,
    );
    return true;
  } finally {
    webConsole?.close();
    await gateway.close();
    await workloads.stop();
    await database.stop();
  }
}
