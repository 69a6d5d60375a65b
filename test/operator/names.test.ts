import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { childName } from '../../src/operator/children/names.ts';
import { schemaName } from '../../src/api/tenant-place.ts';

const resourceName = fc.stringMatching(/^[a-z0-9][-.ab0]{0,251}[a-z0-9]$/, { size: 'max' });
const twoNames = fc.uniqueArray(resourceName, { minLength: 2, maxLength: 2 });

it('gives the children of any two resources different names that a Service can have', async () => {
  const property = fc.property(twoNames, (names) => {
    const [first, second] = names.map((name) => childName(name, 'gateway-last-good-main'));

    expect(first).toMatch(/^[a-z][-a-z0-9]{0,61}[a-z0-9]$/);
    expect(first).not.toBe(second);
  });

  await fc.assert(property, { seed: 3 });
  expect(childName('main', 'gateway')).toBe('main-gateway');
});

it('keeps schema names apart within the 63 bytes of PostgreSQL, and the same from release to release', () => {
  const of = (name: string, namespace = 'default', installation?: string) =>
    schemaName({ kind: 'Tenant', namespace, name }, installation);
  const long = 'a'.repeat(200);
  const names = [
    of('a-b'),
    of('a.b'),
    of('a-b', 'other'),
    of('a-b', 'default', 'staging'),
    of(`${long}x`),
    of(`${long}y`),
  ];

  expect(new Set(names).size).toBe(names.length);
  for (const name of names) expect(name).toMatch(/^t_\w{1,61}$/);
  expect(of('acme')).toMatchInlineSnapshot(`"t_acme_975932c82989"`);
});
