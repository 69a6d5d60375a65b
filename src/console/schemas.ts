import { z } from 'zod';
import { kind } from '../api/resource.ts';
import { gatewayStatus } from '../api/status.ts';

export const failure = z.object({
  detail: z.string().describe('The cause, and what to do about it.'),
  problems: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
  yaml: z.string().optional().describe('What to commit, where the console may not write.'),
  command: z.string().optional().describe('Makes the Secret that the YAML refers to.'),
});
export type Failure = z.infer<typeof failure>;

export const session = z.object({ user: z.string(), place: z.enum(['cluster', 'laptop']) });
export type Session = z.infer<typeof session>;

const state = z.enum(['ready', 'waiting', 'stalled']);
export type State = z.infer<typeof state>;

const resourceSummary = z.object({
  kind,
  namespace: z.string(),
  name: z.string(),
  gateway: z.string().optional().describe('The Gateway that it names, as namespace/name.'),
  state,
  reason: z.string().optional(),
  message: z.string().optional().describe('Why it is not Ready.'),
  warnings: z.array(z.string()),
  facts: z.array(z.string()).describe('A few words on what it is, such as its type and mode.'),
});
export type ResourceSummary = z.infer<typeof resourceSummary>;

const gatewaySummary = resourceSummary.extend(
  gatewayStatus.pick({ url: true, revision: true, replicas: true, upstreams: true }).shape,
);
export type GatewaySummary = z.infer<typeof gatewaySummary>;

const certificateSummary = resourceSummary
  .pick({ kind: true, namespace: true, name: true })
  .extend({ use: z.enum(['mTLS', 'HTTPS']), expires: z.string().optional(), trouble: z.string().optional() });
export type CertificateSummary = z.infer<typeof certificateSummary>;

const stateCounts = z.record(state, z.int());

export const overview = z.object({
  counts: z.record(kind, stateCounts),
  gateways: z.array(gatewaySummary),
  attention: z.array(resourceSummary).describe('The first of those that are not Ready, stalled ones first.'),
  certificates: z.array(certificateSummary).describe('Those with a problem, then those that expire soonest.'),
});
export type Overview = z.infer<typeof overview>;

export const resourceQuery = z.strictObject({
  kind,
  state: state.optional(),
  search: z.string().max(320).optional().describe('A part of namespace/name.'),
  gateway: z.string().max(320).optional().describe('Only those that name this Gateway, as namespace/name.'),
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(500).default(50),
});
export type ResourceQuery = z.infer<typeof resourceQuery>;

export const resourcePage = z.object({ total: z.int(), items: z.array(resourceSummary) });
export type ResourcePage = z.infer<typeof resourcePage>;
