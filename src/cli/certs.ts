import { Command, InvalidArgumentError, Option } from 'commander';
import type { Finding } from '../certs/check.ts';
import { certificateNameProblem, gatewayLeaf, pluginLeaf, type Leaf } from '../certs/layout.ts';
import type { Written } from '../certs/store.ts';
import { CommandFailure, startFailure } from './shared/failure.ts';
import { wholeNumberParser, withExample } from './shared/options.ts';
import { jsonText, outputOption } from './shared/output.ts';

interface IssueOptions {
  dir: string;
  days: number;
  force: boolean;
  san?: string[];
  output: 'text' | 'json';
}

interface CheckFlags {
  dir: string;
  minDays: number;
  output: 'text' | 'json';
}

const MAX_DAYS = 36_500;

function daysOption(flag: string, description: string, least: number, fallback: number): Option {
  const parse = wholeNumberParser(least, MAX_DAYS);
  return new Option(`${flag} <days>`, description).argParser(parse).default(fallback);
}

function parseCertificateName(text: string): string {
  const problem = certificateNameProblem(text);
  if (problem !== undefined) throw new InvalidArgumentError(problem);
  return text;
}

function addCertificateName(text: string, earlier: string[] = []): string[] {
  return [...earlier, parseCertificateName(text)];
}

function until(expires: Date | undefined): string {
  return expires ? `, valid until ${expires.toISOString().slice(0, 10)}` : '';
}

function writtenText({ certFile, action, expires }: Written): string {
  return `${certFile}: ${action}${until(expires)}\n`;
}

/** Field by field, since the CA's entry also holds its key. */
function writtenJson(written: Written[]): string {
  return jsonText(written.map(({ certFile, action, expires }) => ({ certFile, action, expires })));
}

function advise(advice: string, { output }: IssueOptions): void {
  const stream = output === 'json' ? process.stderr : process.stdout;
  stream.write(`${advice}\n`);
}

function print(written: Written[], { output }: IssueOptions): void {
  process.stdout.write(output === 'json' ? writtenJson(written) : written.map(writtenText).join(''));
}

async function makeCa(options: IssueOptions): Promise<void> {
  const { ensureCa } = await import('../certs/store.ts');
  const written = await ensureCa(options.dir, options);
  print([written], options);
  if (written.action === 'replaced') advise('Now issue every certificate again, with --force.', options);
}

async function makeLeaves(leaves: Leaf[], options: IssueOptions): Promise<void> {
  const { DAY_MS } = await import('../certs/issue.ts');
  const { ensureCa, ensureLeaf } = await import('../certs/store.ts');
  // A new CA would cut off every certificate that is not among these.
  const authority = await ensureCa(options.dir, { ...options, force: false });
  const written: Written[] = [authority];
  try {
    for (const leaf of leaves) written.push(await ensureLeaf(leaf, authority.ca, options));
  } finally {
    // The files that were written before a failure stay.
    print(written, options);
  }

  const caDaysLeft = Math.ceil((authority.expires.getTime() - Date.now()) / DAY_MS);
  if (caDaysLeft < options.days)
    advise(`The CA has ${caDaysLeft} days left, and no certificate outlives it.`, options);
}

async function serverNames(paths: string[]): Promise<string[]> {
  const { serverNamesIn } = await import('../certs/plugin-names.ts');
  const { listManifestFiles, readBytes, whyUnreadable } = await import('../local/manifest-files.ts');
  const names = new Set<string>();
  for (const file of await listManifestFiles(paths)) {
    const bytes = await readBytes(file).catch((error: unknown) => {
      throw new CommandFailure(`${file}: ${whyUnreadable(error)}`);
    });
    for (const name of serverNamesIn(file, bytes, process.env)) names.add(name);
  }
  if (names.size > 0) return [...names];
  throw new CommandFailure(
    `There is no external or workload plugin in ${paths.join(', ')}. Name one with hookgate certs plugin.`,
  );
}

async function makeAll(options: IssueOptions & { filename?: string[] }): Promise<void> {
  const { dir, filename } = options;
  const names = filename ? await serverNames(filename) : [];
  await makeLeaves([gatewayLeaf(dir), ...names.map((name) => pluginLeaf(dir, name))], options);
}

function findingText({ certFile, expires, problems }: Finding): string {
  const verdict = `${certFile}: ${problems.length === 0 ? 'ok' : 'error'}${until(expires)}`;
  return `${[verdict, ...problems].join('\n  ')}\n`;
}

async function check({ dir, minDays, output }: CheckFlags): Promise<void> {
  const { checkCertificates } = await import('../certs/check.ts');
  const findings = await checkCertificates(dir, { now: new Date(), minDays });
  process.stdout.write(output === 'json' ? jsonText(findings) : findings.map(findingText).join(''));
  if (findings.some(({ problems }) => problems.length > 0)) process.exitCode = 1;
}

function inFolder(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .option('--dir <path>', 'where the files are kept', 'certs/mcp')
    .addOption(outputOption('text', 'json'));
}

function issuing(name: string, description: string, replaced: string): Command {
  return inFolder(name, description)
    .addOption(daysOption('--days', 'how long a new certificate is valid', 1, 825))
    .option('--force', `replace ${replaced}`, false);
}

export function certsCommand(): Command {
  const san = new Option('--san <name...>', 'more DNS names or IP addresses for the certificate').argParser(
    addCertificateName,
  );
  const all = issuing(
    'all',
    "make the CA, the gateway's certificate and each plugin's",
    'the certificates, but not the CA',
  )
    .option('-f, --filename <path...>', 'manifests or a CPEX config that name the plugins')
    .action((options: IssueOptions) => makeAll(options).catch(startFailure));
  const ca = issuing('ca', 'make the CA', 'the CA, which no earlier certificate will match').action(
    (options: IssueOptions) => makeCa(options).catch(startFailure),
  );
  const gateway = issuing('gateway', "make the gateway's client certificate", 'the certificate')
    .addOption(san)
    .action((options: IssueOptions) =>
      makeLeaves([gatewayLeaf(options.dir, options.san)], options).catch(startFailure),
    );
  const plugin = issuing('plugin', "make one plugin's server certificate", 'the certificate')
    .argument('<name>', "the plugin's name", parseCertificateName)
    .addOption(san)
    .action((name: string, options: IssueOptions) =>
      makeLeaves([pluginLeaf(options.dir, name, options.san)], options).catch(startFailure),
    );
  const checking = inFolder('check', 'check every certificate, and exit 1 if one has a problem')
    .addOption(daysOption('--min-days', 'how long each must still be valid', 0, 30))
    .action((options: CheckFlags) => check(options).catch(startFailure));

  const command = new Command('certs')
    .description('make and check mTLS files for plugin servers outside a cluster')
    .addCommand(withExample(all, 'hookgate certs all -f plugins.yaml'))
    .addCommand(withExample(ca, 'hookgate certs ca --days 3650'))
    .addCommand(withExample(gateway, 'hookgate certs gateway --force'))
    .addCommand(withExample(plugin, 'hookgate certs plugin moderation --san guard.example.com'))
    .addCommand(withExample(checking, 'hookgate certs check --min-days 60'));
  return withExample(command, 'hookgate certs all -f plugins.yaml');
}
