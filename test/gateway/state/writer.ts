// One of several processes that write to the same store at once. It reports the tokens that it took.
import { once } from 'node:events';
import { pino } from 'pino';
import { EmbeddedStore } from '../../../src/gateway/state/embedded-store.ts';
import { redisStore } from '../../../src/gateway/state/redis-store.ts';
import { RedisProvider } from '../../../src/gateway/state/redis.ts';
import { update } from '../../../src/gateway/state/store.ts';

const [place = '', rounds] = process.argv.slice(2);
const logger = pino(process.stderr);
const backEnd = place.startsWith('redis:')
  ? new RedisProvider(place, logger)
  : new EmbeddedStore(place, logger);
const store = backEnd instanceof RedisProvider ? redisStore(backEnd) : backEnd;

await store.get('count');
process.send?.('ready');
await once(process, 'message');

const taken: number[] = [];
for (let round = 0; round < Number(rounds); round++) {
  await update(store, 'count', 600_000, (count = '0') => `${Number(count) + 1}`);
  if (await store.swap(`token ${round}`, 'unused', undefined, 600_000)) taken.push(round);
}
await backEnd.close();
process.send?.(taken, () => process.disconnect());
