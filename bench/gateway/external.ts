import { join } from 'node:path';
import { Client } from 'undici';
import { PluginManager } from '../../src/index.ts';
import { createAuthority, mountIdentity } from '../../test/support/certificates.ts';
import { freePort } from '../../test/support/ports.ts';
import { duration, printTable, withSpread } from '../shared/report.ts';
import { interleave, ratio, summarize } from '../shared/rounds.ts';
import { scratch, startServer } from './processes.ts';
import { USUAL_LOAD } from './throughput.ts';

const TRIPS = 3000;

/** Microseconds for each trip, of many made one after another. */
async function timeTrips(trip: (payload: { name: string; args: { text: string } }) => Promise<unknown>) {
  const { texts } = USUAL_LOAD;
  const startedAt = performance.now();
  for (let turn = 0; turn < TRIPS; turn++)
    await trip({ name: 'echo', args: { text: texts[turn % texts.length] } });
  return ((performance.now() - startedAt) * 1000) / TRIPS;
}

export async function external(): Promise<void> {
  const authority = await createAuthority();
  const identity = await authority.client('gateway');
  const own = mountIdentity(join(scratch, 'client'), identity);
  const theirs = mountIdentity(join(scratch, 'server'), await authority.server());
  const ports = [await freePort(), await freePort(), await freePort()];
  const script = join(import.meta.dirname, 'plugin-servers.ts');
  await using _servers = await startServer(
    [process.execPath, script, ...ports.map(String), theirs.cert, theirs.key, theirs.ca],
    `http://127.0.0.1:${ports[0]}`,
    { env: { LOG_LEVEL: 'warn' } },
  );

  const client = new Client(`https://127.0.0.1:${ports[1]}`, { connect: identity, allowH2: false });
  const bare = async (payload: object) =>
    (await client.request({ path: '/', method: 'POST', body: JSON.stringify(payload) })).body.json();

  const tls = { certfile: own.cert, keyfile: own.key, ca_bundle: own.ca };
  const mcp = { proto: 'STREAMABLEHTTP', url: `https://127.0.0.1:${ports[2]}/mcp`, tls };
  let asked = 0;
  const observer = ({ verdict }: { verdict: string }) => void (asked += Number(verdict === 'allowed'));
  const manager = new PluginManager({ plugins: [{ name: 'allow', kind: 'external', mcp }] }, { observer });
  await manager.initialize();

  const rounds = 9;
  const times = await interleave(
    {
      bare: () => timeTrips(bare),
      hook: () => timeTrips((payload) => manager.invokeHook('tool_pre_invoke', payload)),
    },
    rounds,
  );
  await Promise.all([manager.shutdown(), client.close()]);
  if (asked !== TRIPS * (rounds + 1)) throw new Error('The plugin did not answer every hook.');

  const medians = [times.bare, times.hook].map((each) => withSpread(summarize(each), duration));
  const header = ['A bare keep-alive HTTPS round trip', 'One external hook', 'Ratio'];
  printTable('Over mTLS, with 1 KB', header, [[...medians, withSpread(ratio(times.hook, times.bare))]]);
}
