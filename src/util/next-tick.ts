import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * Node makes an object for each `process.nextTick`, about ten for each call that a gateway relays. If a full
 * collection finds none alive, as in an idle process, V8 forgets their hidden class, and from then on builds each
 * one by its slow path. Keeping one alive prevents that.
 */
export function keepNextTickFast(): void {
  process.nextTick(() => (kept[0] ??= executionAsyncResource()));
}
