import { z } from 'zod';
import { agent } from './fields/agent.ts';
import { auth } from './fields/auth.ts';
import { certificates } from './fields/certificates.ts';
import { fromSecret, httpUrl, namedList, namespaceName, objectName, pluginName } from './fields/common.ts';
import { gatewayDatabase } from './fields/database.ts';
import { expose, serverTls } from './fields/expose.ts';
import { limits } from './fields/limits.ts';
import { moduleSettings } from './fields/module-settings.ts';
import { pipelineSettings } from './fields/pipeline-settings.ts';
import { podFields } from './fields/pod.ts';
import { MAX_REST_TOOLS, restTool } from './fields/rest-tool.ts';
import { tenancy } from './fields/tenancy.ts';
import { tracing } from './fields/tracing.ts';
import { upstream } from './fields/upstream.ts';
import { wellKnown } from './fields/well-known.ts';
import { MAX_WORKERS } from './fields/workers.ts';

/** The fields that the gateway process acts on. They reach it as they were written. */
export const dataPlaneFields = {
  auth,
  upstreams: namedList(upstream, 256).optional().describe('The MCP servers behind this gateway.'),
  restTools: namedList(restTool, MAX_REST_TOOLS).optional().describe('HTTP endpoints to offer as tools.'),
  agents: namedList(agent, 256).optional().describe('The A2A agents behind this gateway.'),
  publicUrl: httpUrl
    .refine((url) => !/[?#]/.test(url), 'Leave out the query and the fragment.')
    .optional()
    .describe(
      "The address at which people's browsers reach the gateway, for the approval page and links to it.",
    ),
  requiredPlugins: z
    .array(pluginName)
    .max(256)
    .optional()
    .describe('No call is served until each of these Plugins is in the chain.'),
  pipeline: pipelineSettings.optional(),
  modules: moduleSettings.optional(),
  tenancy: tenancy.optional(),
  tls: serverTls.optional(),
  limits: limits.optional(),
  tracing: tracing.optional(),
  redis: z
    .strictObject({ urlFrom: fromSecret.describe('Where the redis:// or rediss:// URL is kept.') })
    .optional()
    .describe('The Redis in which replicas share state.'),
};

const serviceAccounts = z.array(objectName).max(64);

const namespaceGrant = z.strictObject({
  name: namespaceName.describe('The namespace.'),
  kinds: z
    .array(z.enum(['Plugin', 'Tenant']))
    .min(1)
    .max(2)
    .describe('The kinds of resource that it may bring.'),
  tenantIds: z
    .array(objectName)
    .max(1024)
    .optional()
    .describe('The tenants that its Tenants may be, and that its Plugins may serve.'),
  baselinePlugins: z
    .boolean()
    .optional()
    .describe("Lets its Plugins run without a tenantRef, and so see everyone's calls. Default: false."),
  serviceAccounts: serviceAccounts.optional().describe('Its service accounts that its workloads may run as.'),
});
export type NamespaceGrant = z.infer<typeof namespaceGrant>;

export const gatewaySpec = z
  .strictObject({
    replicas: z
      .int32()
      .min(0)
      .max(1000)
      .optional()
      .describe('How many gateway pods to run. Unset, the count starts at 1 and is left to an autoscaler.'),
    workers: z
      .int32()
      .min(1)
      .max(MAX_WORKERS)
      .optional()
      .describe(
        'How many processes of each pod serve calls. Default: one for each whole CPU of its limit, or else 1.',
      ),
    ...dataPlaneFields,
    database: gatewayDatabase.optional(),
    expose: expose.optional(),
    certificates: certificates.optional(),
    wellKnown: wellKnown.optional(),
    allowedNamespaces: namedList(namespaceGrant, 1024)
      .optional()
      .describe('Other namespaces whose resources may name this Gateway.'),
    allowedServiceAccounts: serviceAccounts
      .optional()
      .describe("The service accounts that workload Plugins in this Gateway's namespace may run as."),
    ...podFields,
  })
  .describe('The wanted state of the gateway.');
export type GatewaySpec = z.infer<typeof gatewaySpec>;
