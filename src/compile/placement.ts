import { z } from 'zod';
import { modernMode, placementFields, type Placement } from '../api/fields/hooks.ts';

const writtenPlacement = z.object(placementFields);

/** The fields of a Plugin or an override that say when and how it runs, with legacy modes translated. */
export function placementOf(spec: z.infer<typeof writtenPlacement>): Placement {
  const written = writtenPlacement.parse(spec);
  const translated = { ...written, ...modernMode(written.mode, written.onError) };
  // An unset field must be absent, so that spreading this over another placement leaves that field alone.
  return Object.fromEntries(Object.entries(translated).filter(([, value]) => value !== undefined));
}
