import { expect, it } from 'vitest';
import { JobSlots } from '../../src/operator/reconcilers/job-slots.ts';

it('gives a Gateway eight Jobs and all of them 32, and a free slot to the first that may use it', () => {
  const woken: string[] = [];
  const slots = new JobSlots((id) => woken.push(id));
  const startTen = (gateway: string) =>
    Array.from({ length: 10 }, (_, index) => slots.take(`${gateway}${index}`, gateway)).filter(Boolean)
      .length;

  expect(['a', 'b', 'c', 'd', 'e'].map(startTen)).toEqual([8, 8, 8, 8, 0]);

  for (const id of ['b9', 'b0', 'b1', 'a0']) slots.release(id);
  expect(woken).toEqual(['b8', 'e0', 'a8']);
  expect([slots.take('e0', 'e'), slots.take('e1', 'e')]).toEqual([true, false]);
});
