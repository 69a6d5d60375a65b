import type { ReplicaState } from '../config/revision.ts';
import type { Channel } from './channel.ts';
import type { PrimaryMethods, WorkerMethods } from './protocol.ts';

type Ask = Channel<WorkerMethods, PrimaryMethods>['call'];

/** How a worker reaches the `PrimaryState` that the primary process keeps. */
export function primaryClient(ask: Ask): ReplicaState & Pick<WorkerMethods, 'deliver'> {
  let onFrame: ((text: string) => void) | undefined;
  return {
    deliver: (text) => onFrame?.(text),
    bus: {
      publish: (...args) => ask('publish', ...args),
      listen(channel, onMessage) {
        onFrame = onMessage;
        return ask('listen', channel);
      },
    },
    store: {
      get: (...args) => ask('storeGet', ...args),
      set: (...args) => ask('storeSet', ...args),
      swap: (...args) => ask('storeSwap', ...args),
      addWords: (...args) => ask('storeAddWords', ...args),
      delete: (...args) => ask('storeDelete', ...args),
      deleteAll: (...args) => ask('storeDeleteAll', ...args),
    },
    moduleStores: {
      cache: {
        get: (...args) => ask('cacheGet', ...args),
        set: (...args) => ask('set', ...args),
        delete: (...args) => ask('delete', ...args),
        increment: (...args) => ask('increment', ...args),
        async *keys(...args) {
          yield* await ask('keys', ...args);
        },
      },
      jobs: {
        get: (...args) => ask('get', ...args),
        list: (...args) => ask('list', ...args),
        swap: (...args) => ask('swap', ...args),
        due: (...args) => ask('due', ...args),
        begin: (...args) => ask('begin', ...args),
        renew: (...args) => ask('renew', ...args),
        end: (...args) => ask('end', ...args),
      },
    },
  };
}
