import type { z } from 'zod';
import { gatewaySpec } from '../gateway.ts';
import type { JsonObject } from '../../util/json.ts';
import { pluginSpec } from '../plugin.ts';
import { GROUP, pluralOf, VERSION, type Kind } from '../resource.ts';
import { gatewayStatus, pluginStatus, tenantStatus } from '../status.ts';
import { tenantSpec } from '../tenant.ts';
import { structuralSchema } from './structural-schema.ts';

interface Column {
  name: string;
  type: 'string' | 'integer' | 'date';
  jsonPath: string;
  /** 1 shows it only with `-o wide`. */
  priority?: number;
}

interface Definition {
  shortName: string;
  description: string;
  spec: z.ZodType;
  status: z.ZodType;
  columns: Column[];
}

const READY = '.status.conditions[?(@.type=="Ready")]';
const GATEWAY_COLUMN: Column = { name: 'Gateway', type: 'string', jsonPath: '.spec.gatewayRef.name' };

export const DEFINITIONS: Record<Kind, Definition> = {
  Gateway: {
    shortName: 'hgw',
    description: 'A gateway that runs every call from an agent to a tool through a chain of Plugins.',
    spec: gatewaySpec,
    status: gatewayStatus,
    columns: [
      { name: 'Serving', type: 'integer', jsonPath: '.status.servingReplicas' },
      { name: 'Plugins', type: 'integer', jsonPath: '.status.plugins' },
      { name: 'Tenants', type: 'integer', jsonPath: '.status.tenants' },
      { name: 'URL', type: 'string', jsonPath: '.status.url' },
      { name: 'Revision', type: 'string', jsonPath: '.status.revision', priority: 1 },
    ],
  },
  Plugin: {
    shortName: 'hplugin',
    description: "A guardrail in a Gateway's chain.",
    spec: pluginSpec,
    status: pluginStatus,
    columns: [
      GATEWAY_COLUMN,
      { name: 'Type', type: 'string', jsonPath: '.status.type' },
      { name: 'Mode', type: 'string', jsonPath: '.status.mode' },
      { name: 'Hooks', type: 'string', jsonPath: '.status.hooks', priority: 1 },
    ],
  },
  Tenant: {
    shortName: 'htenant',
    description: 'A group of callers with its own keys, overrides and data. Its name is its id.',
    spec: tenantSpec,
    status: tenantStatus,
    columns: [GATEWAY_COLUMN, { name: 'Schema', type: 'string', jsonPath: '.status.database.schema' }],
  },
};

export function customResourceDefinition(kind: Kind): JsonObject {
  const { shortName, description, spec, status, columns } = DEFINITIONS[kind];
  const plural = pluralOf(kind);
  const allColumns: Column[] = [
    { name: 'Ready', type: 'string', jsonPath: `${READY}.status` },
    { name: 'Reason', type: 'string', jsonPath: `${READY}.reason` },
    ...columns,
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    { name: 'Message', type: 'string', jsonPath: `${READY}.message`, priority: 1 },
  ];
  const openAPIV3Schema = {
    type: 'object',
    description,
    required: ['spec'],
    properties: {
      spec: structuralSchema(spec, `${kind}.spec`),
      status: {
        ...structuralSchema(status, `${kind}.status`),
        description: 'What the operator last saw.',
        // Without it, Flux and Helm take a resource that the operator has not seen for a healthy one.
        default: { observedGeneration: -1 },
      },
    },
  };

  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: {
      name: `${plural}.${GROUP}`,
      // Deleting a CRD deletes every resource of its kind.
      annotations: {
        'helm.sh/resource-policy': 'keep',
        'argocd.argoproj.io/sync-options': 'Prune=false,Delete=false',
        'kustomize.toolkit.fluxcd.io/prune': 'disabled',
      },
    },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind, plural, singular: kind.toLowerCase(), shortNames: [shortName], categories: ['hookgate'] },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: allColumns,
          schema: { openAPIV3Schema },
        },
      ],
    },
  };
}
