import { z } from 'zod';
import { modernMode, placementFields, type Placement } from '../api/fields/hooks.ts';
import { withoutUnset } from '../util/json.ts';

const writtenPlacement = z.object(placementFields);

/** The fields of a Plugin or an override that say when and how it runs, with legacy modes translated. */
export function placementOf(spec: z.infer<typeof writtenPlacement>): Placement {
  const written = writtenPlacement.parse(spec);
  return withoutUnset({ ...written, ...modernMode(written.mode, written.onError) });
}
