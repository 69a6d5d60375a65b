import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { LinkedList, type ListNode } from '../../src/util/linked-list.ts';

it('holds what an array would, after any additions and removals', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.option(fc.nat())), async (removals) => {
      const list = new LinkedList<number>();
      const nodes: ListNode<number>[] = [];
      for (const [step, at] of removals.flatMap((each) => [null, each]).entries()) {
        if (at === null) nodes.push(list.add(step));
        else list.remove(nodes.splice(at % nodes.length, 1)[0]);
        expect(list.toArray()).toEqual(nodes.map(({ value }) => value));
        expect(list.size).toBe(nodes.length);
      }
    }),
    { seed: 1 },
  );
});
