import { z } from 'zod';
import { decision } from '../../api/policy/decision.ts';
import { permissionList } from '../../api/policy/inspection.ts';
import { shadowList } from '../../api/policy/shadow.ts';

const gathered = {
  unreachable: z.array(z.string()).describe('The replicas that did not answer, and whose part is missing.'),
};

const placedDecision = decision.extend({ gateway: z.string(), replica: z.string() });
export type PlacedDecision = z.infer<typeof placedDecision>;

export const gatheredDecisions = z.object({ decisions: z.array(placedDecision), ...gathered });
export type GatheredDecisions = z.infer<typeof gatheredDecisions>;

export const gatheredShadows = shadowList.extend(gathered);
export type GatheredShadows = z.infer<typeof gatheredShadows>;

export const gatheredPermissions = permissionList.extend(gathered);
export type GatheredPermissions = z.infer<typeof gatheredPermissions>;
