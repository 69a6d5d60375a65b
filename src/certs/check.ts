import type { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, messageOf } from '../util/errors.ts';
import { certificatesIn } from '../net/server-certificates.ts';
import { DAY_MS, strictProblemsOf, USAGE_OF_ROLE } from './issue.ts';
import { caFiles, gatewayLeaf, leafIn, pluginsFolder, type Leaf, type PairFiles } from './layout.ts';
import { isKeyOf, isSignedBy } from './store.ts';

export interface Finding {
  certFile: string;
  /** Unknown if the file cannot be read. */
  expires?: Date;
  problems: string[];
}

export interface CheckOptions {
  now: Date;
  /** A certificate with fewer days left has a problem. */
  minDays: number;
}

const OTHERS_MAY_USE = 0o077;

async function read(file: string): Promise<string> {
  return readFile(file, 'utf8').catch((cause: unknown) => {
    const code = errorCode(cause);
    throw new Error(code === 'ENOENT' ? `${file} is missing.` : `${file} cannot be read (${code}).`, {
      cause,
    });
  });
}

async function readBundle(file: string): Promise<ReturnType<typeof certificatesIn>> {
  return certificatesIn(await read(file), file);
}

function dateProblems(
  { validFromDate, validToDate }: X509Certificate,
  { now, minDays }: CheckOptions,
  remedy: string,
): string[] {
  const daysLeft = (validToDate.getTime() - now.getTime()) / DAY_MS;
  if (validFromDate > now) return ['It is not valid yet. Check the clock.'];
  if (daysLeft < 0) return [`It has expired. ${remedy}`];
  return daysLeft < minDays ? [`It has less than ${minDays} days left. ${remedy}`] : [];
}

async function keyProblems(certificate: X509Certificate, keyFile: string): Promise<string[]> {
  const key = await read(keyFile);
  const problems: string[] = [];
  if (process.platform !== 'win32' && ((await stat(keyFile)).mode & OTHERS_MAY_USE) !== 0) {
    problems.push(`${keyFile} is open to other users. Give it mode 0600.`);
  }
  // Without its password, an encrypted key cannot be compared.
  if (!key.includes('ENCRYPTED') && !isKeyOf(certificate, key)) problems.push(`${keyFile} is not its key.`);
  return problems;
}

async function trustProblems(certificate: X509Certificate, leaf: Leaf, root: string): Promise<string[]> {
  const problems: string[] = [];
  for (const file of [caFiles(root).certFile, leaf.caFile]) {
    const isTrusted = (await readBundle(file)).some((ca) => isSignedBy(certificate, ca));
    if (!isTrusted) problems.push(`It is not signed by ${file}. Issue it again with --force.`);
  }
  // One that lists no usage is good for every one.
  const usages: string[] | undefined = certificate.keyUsage;
  if (usages?.includes(USAGE_OF_ROLE[leaf.role]) === false) problems.push(`It is not for a ${leaf.role}.`);
  if (leaf.role === 'server' && !certificate.subjectAltName) problems.push('It has no alternative names.');
  return problems;
}

function asProblem(error: unknown): string[] {
  return [messageOf(error)];
}

async function inspect(
  { certFile }: PairFiles,
  problemsOf: (certificate: X509Certificate) => Promise<string[]>,
): Promise<Finding> {
  try {
    const [certificate] = await readBundle(certFile);
    return { certFile, expires: certificate.validToDate, problems: await problemsOf(certificate) };
  } catch (error) {
    return { certFile, problems: asProblem(error) };
  }
}

async function leavesIn(root: string): Promise<Leaf[]> {
  const gateway = gatewayLeaf(root);
  const plugins = pluginsFolder(root);
  const entries = existsSync(plugins) ? await readdir(plugins, { withFileTypes: true }) : [];
  const names = entries.filter((entry) => !entry.isFile()).map(({ name }) => name);
  return [
    ...(existsSync(dirname(gateway.certFile)) ? [gateway] : []),
    ...names.toSorted().map((name) => leafIn(join(plugins, name), 'server')),
  ];
}

/** One finding for the CA, and one for each certificate under `root`. */
export async function checkCertificates(root: string, options: CheckOptions): Promise<Finding[]> {
  const files = caFiles(root);
  const ca = inspect(files, async (certificate) => [
    ...(certificate.ca ? [] : ["It is not a CA's certificate."]),
    ...dateProblems(certificate, options, 'Replace it with hookgate certs ca --force.'),
    ...strictProblemsOf(certificate.toString(), true),
    // The CA's key is best kept elsewhere.
    ...(existsSync(files.keyFile) ? await keyProblems(certificate, files.keyFile).catch(asProblem) : []),
  ]);
  const leaves = (await leavesIn(root)).map((leaf) =>
    inspect(leaf, async (certificate) => [
      ...dateProblems(certificate, options, 'Renew it with --force.'),
      ...strictProblemsOf(certificate.toString(), false),
      ...(await keyProblems(certificate, leaf.keyFile).catch(asProblem)),
      ...(await trustProblems(certificate, leaf, root).catch(asProblem)),
    ]),
  );
  return Promise.all([ca, ...leaves]);
}
