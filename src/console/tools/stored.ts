import { z } from 'zod';
import type { StoredTool } from '../access.ts';
import { ApiError } from '../failure.ts';

const storedTool = z.custom<StoredTool>((tool) => z.object({ name: z.string() }).safeParse(tool).success);
const specWithTools = z.object({ restTools: z.array(storedTool).nullish() });

/** The tools of a Gateway's spec, each exactly as it is written. */
export function storedTools(spec: unknown): StoredTool[] {
  const parsed = specWithTools.safeParse(spec);
  if (!parsed.success)
    throw new ApiError(409, "The Gateway's spec.restTools is not a list of named tools. Mend it first.");
  return parsed.data.restTools ?? [];
}
