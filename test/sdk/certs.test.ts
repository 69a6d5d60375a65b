import { execFileSync, spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { appendFileSync, chmodSync, copyFileSync, existsSync, globSync, mkdirSync } from 'node:fs';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DAY_MS } from '../../src/certs/issue.ts';
import { folderWith } from '../support/cli.ts';
import { aGateway, aPlugin, yamlOf } from '../support/objects.ts';
import { hasProgram } from '../support/programs.ts';
import { hasPython } from '../support/python.ts';
import { certs, FIXTURES, makeCertificates, type Files } from './support.ts';

const read = (file: string) => readFileSync(file, 'utf8');
const filesUnder = (dir: string) => globSync('**/*.*', { cwd: dir }).toSorted();
const contentsOf = (dir: string) =>
  Object.fromEntries(filesUnder(dir).map((file) => [file, read(join(dir, file))]));
const daysLeft = (file: string) =>
  Math.round((new X509Certificate(read(file)).validToDate.getTime() - Date.now()) / DAY_MS);

function travel(days: number) {
  vi.setSystemTime(Date.now() + days * DAY_MS);
  onTestFinished(() => void vi.useRealTimers());
}

describe('hookgate certs all', () => {
  const manifests = yamlOf(
    aGateway(),
    aPlugin('pii', { builtin: 'pii_filter' }),
    aPlugin('guard', { external: { mcp: { url: 'https://guard/mcp' } } }),
    aPlugin('words', { workload: { image: 'words' } }),
  );
  const cpexConfig = `plugins:
  - { name: Local, kind: plugins.local.Local }
  - { name: OPA_Filter, kind: external, mcp: { proto: STREAMABLEHTTP, url: "https://localhost/mcp" } }`;

  it('tells a script what it wrote and what it kept, and no key', async () => {
    const dir = folderWith();
    await certs(dir, 'ca', '--days', '30');

    const { stdout } = await certs(dir, 'all', '--output', 'json');

    const entry = (certFile: string, action: string) => {
      const { validToDate } = new X509Certificate(read(join(dir, certFile)));
      return { certFile, action, expires: validToDate.toISOString() };
    };
    expect(JSON.parse(stdout)).toEqual([entry('ca/ca.crt', 'kept'), entry('gateway/client.crt', 'created')]);
  });

  it("writes ContextForge's layout for the servers in manifests and in a CPEX config", async () => {
    const inputs = folderWith({ 'plugins.yaml': manifests, 'config.yaml': cpexConfig });
    const dir = folderWith();

    await certs(dir, 'all', '-f', inputs);

    const serverFiles = (name: string) =>
      ['ca.crt', 'server.crt', 'server.key'].map((file) => `plugins/${name}/${file}`);
    expect(filesUnder(dir)).toEqual([
      'ca/ca.crt',
      'ca/ca.key',
      'gateway/ca.crt',
      'gateway/client.crt',
      'gateway/client.key',
      ...['OPA_Filter', 'guard', 'words'].flatMap(serverFiles),
    ]);
    const keys = filesUnder(dir).filter((file) => file.endsWith('.key'));
    expect(keys.map((key) => statSync(join(dir, key)).mode & 0o777)).toEqual(Array(5).fill(0o600));
    const guard = join(dir, 'plugins/guard/server.crt');
    expect(new X509Certificate(read(guard)).subjectAltName).toBe(
      'DNS:guard, DNS:mcp-plugin-guard, DNS:localhost, IP Address:127.0.0.1',
    );
    expect(daysLeft(guard)).toBe(825);
    expect(await certs(dir, 'check')).toMatchObject({ code: 0 });
  });

  it.each([
    [yamlOf(aPlugin('pii', { builtin: 'pii_filter' })), 'There is no external or workload plugin'],
    [cpexConfig.replace('OPA_Filter', '../../out'), '"../../out" cannot be a name in a certificate'],
    ['plugins: [{ kind: external }]', 'name'],
    ['kind: [', 'plugins.yaml'],
  ])('writes nothing for a file that will not do: %#', async (text, message) => {
    const inputs = folderWith({ 'plugins.yaml': text });

    await expect(certs(join(inputs, 'certs'), 'all', '-f', inputs)).rejects.toThrow(message);
    expect(readdirSync(inputs)).toEqual(['plugins.yaml']);
  });
});

describe('what is there', () => {
  it('is kept, and with --force the CA still is', async () => {
    const { dir } = await makeCertificates(folderWith());
    const before = contentsOf(dir);
    const changed = () => filesUnder(dir).filter((file) => read(join(dir, file)) !== before[file]);

    for (const command of [['all'], ['ca'], ['gateway'], ['plugin', 'Guard']]) {
      expect((await certs(dir, ...command)).stdout).not.toMatch(/created|replaced/);
    }
    await expect(certs(dir, 'plugin', 'Guard', '--san', '10.0.0.7')).rejects.toThrow(
      'does not name 10.0.0.7',
    );
    expect(changed()).toEqual([]);

    await certs(dir, 'all', '--force', '--days', '40');
    expect(changed()).toEqual(['gateway/client.crt', 'gateway/client.key']);
    expect(daysLeft(join(dir, 'gateway/client.crt'))).toBe(40);
  });

  it('is an error if it is half a pair, or from another CA', async () => {
    const { dir, client, server } = await makeCertificates(folderWith());
    rmSync(client.cert);
    await expect(certs(dir, 'gateway')).rejects.toThrow('client.crt is missing');

    await certs(dir, 'ca', '--force');
    await expect(certs(dir, 'plugin', 'Guard')).rejects.toThrow('is from another CA');
    for (const file of [server.cert, server.key]) rmSync(file);
    await expect(certs(dir, 'plugin', 'Guard')).rejects.toThrow('ca.crt lacks this CA');
    expect(existsSync(server.key)).toBe(false);

    await certs(dir, 'gateway', '--force');
    await certs(dir, 'plugin', 'Guard', '--force');
    expect(await certs(dir, 'check')).toMatchObject({ code: 0 });
  });

  it('stays a bundle of two CAs while one replaces the other', async () => {
    const { dir, server } = await makeCertificates(folderWith());
    await certs(dir, 'ca', '--force');
    appendFileSync(server.ca, read(join(dir, 'ca/ca.crt')));
    const bundle = read(server.ca);

    await certs(dir, 'plugin', 'Guard', '--force');

    expect(read(server.ca)).toBe(bundle);
  });

  it('is said to cut a new certificate short', async () => {
    const { dir, client } = await makeCertificates(folderWith());
    travel(800);

    expect((await certs(dir, 'gateway', '--force')).stdout).toContain('The CA has 25 days left');
    expect(daysLeft(client.cert)).toBe(25);
  });
});

describe('hookgate certs check', () => {
  type Made = Awaited<ReturnType<typeof makeCertificates>>;
  it.each<[string, (made: Made) => unknown]>([
    ['server.key is open to other users', ({ server }) => chmodSync(server.key, 0o644)],
    ['server.key is not its key', ({ server, client }) => copyFileSync(client.key, server.key)],
    ['It is not for a server', ({ server, client }) => copyFileSync(client.cert, server.cert)],
    ['gateway/ca.crt is missing', ({ client }) => rmSync(client.ca)],
    ['client.crt holds no PEM certificate', ({ client }) => writeFileSync(client.cert, 'nonsense')],
    ['It is not signed by ca/ca.crt', ({ dir }) => certs(dir, 'ca', '--force')],
    ['less than 30 days left. Replace it with hookgate certs ca --force', () => travel(800)],
    ['It has expired. Renew it with --force', () => travel(826)],
    ['It is not valid yet', () => travel(-1)],
  ])('finds: %s', async (problem, spoil) => {
    const made = await makeCertificates(folderWith());
    await spoil(made);

    expect(await certs(made.dir, 'check')).toEqual({ code: 1, stdout: expect.stringContaining(problem) });
  });

  it('prints JSON for a script', async () => {
    const { dir } = await makeCertificates(folderWith());

    const { stdout } = await certs(dir, 'check', '--output', 'json');

    const ca = { certFile: 'ca/ca.crt', expires: expect.any(String), problems: [] };
    expect(JSON.parse(stdout)).toContainEqual(ca);
  });

  it("does not pass an empty folder, but needs no CA's key", async () => {
    expect(await certs(folderWith(), 'check')).toMatchObject({ code: 1 });

    const { dir } = await makeCertificates(folderWith());
    rmSync(join(dir, 'ca/ca.key'));
    expect(await certs(dir, 'check')).toMatchObject({ code: 0 });
  });
});

describe.skipIf(!hasPython() || !hasProgram('openssl', 'apt-get install openssl'))(
  "Python's strict checks",
  () => {
    // An older Python is given the flags that 3.13 sets by itself.
    const python = spawnSync('python3.13', ['--version']).status === 0 ? 'python3.13' : 'python3';
    function handshakes(client: Files, server: Files, ...names: string[]) {
      const args = [join(FIXTURES, 'strict_handshake.py'), JSON.stringify([client, server, names])];
      return JSON.parse(execFileSync(python, args, { encoding: 'utf8' }));
    }

    async function underOpensslCa(extensions: string[]) {
      const dir = folderWith({ 'openssl.cnf': '' });
      mkdirSync(join(dir, 'ca'));
      const command = 'req -config openssl.cnf -x509 -newkey rsa:2048 -nodes -days 900 -subj /CN=Own';
      const more = ['basicConstraints=critical,CA:TRUE', 'subjectKeyIdentifier=hash', ...extensions];
      const args = `${command} -keyout ca/ca.key -out ca/ca.crt -addext ${more.join(' -addext ')}`.split(' ');
      execFileSync('openssl', args, { cwd: dir, stdio: 'ignore' });
      return makeCertificates(dir);
    }

    it("accept each name of a plugin, and refuse a plugin's certificate as a client's", async () => {
      const { client, server } = await makeCertificates(folderWith());

      expect(
        handshakes(client, server, 'guard', 'mcp-plugin-guard', 'localhost', '127.0.0.1', 'other'),
      ).toEqual([...Array(4).fill('ok'), expect.stringContaining('Hostname mismatch')]);
      expect(handshakes(server, server, 'localhost')).toEqual([expect.stringContaining('purpose')]);
    });

    it('agree with check about an RSA CA that openssl made', async () => {
      const good = await underOpensslCa(['keyUsage=critical,keyCertSign']);
      expect(handshakes(good.client, good.server, 'localhost')).toEqual(['ok']);
      expect(await certs(good.dir, 'check')).toMatchObject({ code: 0 });

      const lax = await underOpensslCa([]);
      expect(handshakes(lax.client, lax.server, 'localhost')).toEqual([expect.stringContaining('key usage')]);
      expect((await certs(lax.dir, 'check')).stdout).toContain(
        'Python 3.13 refuses it, as it lacks a key usage.',
      );
    });
  },
);
