import { z } from 'zod';
import { listKeyedBy } from './fields/common.ts';

const condition = z.object({
  type: z.string().describe('Ready, Reconciling, Stalled, or CertificatesReady.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether the condition holds.'),
  reason: z.string().describe('The cause, as one word for programs.'),
  message: z.string().describe('The cause, and what to do about it.'),
  observedGeneration: z.int().describe('The generation that this was decided for.'),
  lastTransitionTime: z.string().meta({ format: 'date-time' }).describe('When the status last flipped.'),
});
export type StatusCondition = z.infer<typeof condition>;

export const commonStatus = z.object({
  observedGeneration: z
    .int()
    .optional()
    .describe('The generation that the operator has seen; -1 before that.'),
  enforcedGeneration: z
    .int()
    .optional()
    .describe(
      'The generation that every serving replica enforces. On a stalled resource, the last good one.',
    ),
  lastHandledReconcileAt: z
    .string()
    .optional()
    .describe('The last value of the annotation hookgate.dev/reconcile-requested-at that was acted on.'),
  conditions: z
    .array(condition)
    .meta(listKeyedBy('type'))
    .optional()
    .describe('Ready means enforced. Stalled means that a person has to act.'),
  warnings: z.array(z.string()).optional().describe('What is allowed, but probably not meant.'),
});

export const gatewayStatus = commonStatus.extend({
  url: z.string().optional().describe('The MCP endpoint, inside the cluster.'),
  revision: z.string().optional().describe('The revision of the config that is published.'),
  servingReplicas: z.int().optional().describe('How many replicas take calls.'),
  plugins: z.int().optional().describe('How many Plugins are in the chain.'),
  tenants: z.int().optional().describe('How many Tenants are in the config.'),
  replicas: z
    .array(
      z.object({
        name: z.string().describe('The name of the pod.'),
        revision: z.string().optional().describe('The revision that it has loaded.'),
      }),
    )
    .optional()
    .describe('The serving replicas.'),
  upstreams: z
    .array(
      z.object({
        name: z.string().describe('The name of the upstream.'),
        state: z.string().describe('ok, connecting or unreachable: the worst that any replica sees.'),
        tools: z.int().describe('How many tools it offers.'),
        message: z.string().optional().describe('Why it cannot be reached.'),
      }),
    )
    .optional()
    .describe('The health of each upstream.'),
  certificateExpiry: z.string().optional().describe("When the gateway's client certificate expires."),
  httpsCertificateExpiry: z.string().optional().describe('When the certificate of spec.tls expires.'),
});
export type GatewayStatus = z.infer<typeof gatewayStatus>;

export const pluginStatus = commonStatus.extend({
  type: z.string().optional().describe('The name of the built-in, or module, workload or external.'),
  mode: z.string().optional().describe("The mode in force, after defaults and the server's own entry."),
  hooks: z
    .array(z.string())
    .optional()
    .describe("The hooks in force, after defaults and the server's own entry."),
  certificateExpiry: z.string().optional().describe("When the workload's certificate expires."),
});
export type PluginStatus = z.infer<typeof pluginStatus>;

export const tenantStatus = commonStatus.extend({
  database: z
    .object({
      schema: z.string().describe("The schema that holds the tenant's tables."),
      login: z.string().describe('The role that plugins connect as.'),
      loginSecret: z.string().describe("The Secret that holds the login, in the Gateway's namespace."),
      provisioned: z.string().optional().describe('A hash of the inputs of the last Job that succeeded.'),
      failure: z
        .object({
          inputs: z.string().describe('A hash of the inputs of that Job.'),
          message: z.string().describe('The file, and what is wrong with it.'),
        })
        .optional()
        .describe('Why the last Job refused a migration or a seed file. It is not run again unchanged.'),
    })
    .optional()
    .describe("The tenant's place in the Gateway's database."),
});
export type TenantStatus = z.infer<typeof tenantStatus>;
