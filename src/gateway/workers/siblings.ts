import type { Siblings } from '../config/revision.ts';
import type { Channel } from './channel.ts';
import type { PrimaryMethods, WorkerMethods } from './protocol.ts';

type Ask = Channel<WorkerMethods, PrimaryMethods>['call'];

/** A worker's side of `PrimaryState`. */
export function siblingsThrough(ask: Ask): Siblings & Pick<WorkerMethods, 'deliver'> {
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
    state: {
      get: (...args) => ask('stateGet', ...args),
      set: (...args) => ask('stateSet', ...args),
      swap: (...args) => ask('stateSwap', ...args),
    },
    stores: {
      cache: {
        get: (...args) => ask('cached', ...args),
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
