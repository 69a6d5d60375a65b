import { z } from 'zod';

const entry = z.looseObject({
  manager: z.string().optional(),
  operation: z.string().optional(),
  subresource: z.string().optional(),
  fieldsV1: z.unknown().optional(),
});
type Entry = z.infer<typeof entry>;

export const withManagedFields = z.object({
  metadata: z.object({ resourceVersion: z.string(), managedFields: z.array(entry).default([]) }),
});

const sizeOf = ({ fieldsV1 = {} }: Entry): number => JSON.stringify(fieldsV1).length;

/** The entries, with the creator's made an apply by `manager`. Undefined if that has applied the object before. */
export function takenOver(entries: readonly Entry[], manager: string): Entry[] | undefined {
  const ofObject = entries.filter(({ subresource }) => !subresource);
  if (ofObject.some((each) => each.manager === manager && each.operation === 'Apply')) return undefined;
  // Nothing marks the creator, but it has set the most fields.
  const [creator] = ofObject.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  return (
    creator && entries.map((each) => (each === creator ? { ...each, manager, operation: 'Apply' } : each))
  );
}
