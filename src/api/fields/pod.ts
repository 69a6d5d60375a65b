import { z } from 'zod';
import { exactlyOneOf, fromSecret, namedList, objectName } from './common.ts';

const quantity = z
  .union([
    z.int().nonnegative(),
    z
      .string()
      .max(32)
      .regex(/^[0-9]+(\.[0-9]+)?(m|k|M|G|T|Ki|Mi|Gi|Ti)?$/, 'Write a quantity, such as 100m or 256Mi.'),
  ])
  .meta({ 'x-kubernetes-int-or-string': true });

const quantities = z.record(z.string(), quantity);

export const envVariable = exactlyOneOf(
  ['value', 'valueFrom'],
  z.strictObject({
    name: z
      .string()
      .max(253)
      .regex(/^[A-Za-z_][A-Za-z0-9_]*$/, 'Write a variable name of letters, digits and "_".')
      .describe('The name of the variable.'),
    value: z.string().max(16_384).optional().describe('Its value.'),
    valueFrom: fromSecret.optional().describe('Where its value is kept. A new value restarts the process.'),
  }),
);

/** A part of a pod's spec that is passed on as it is, for the API server to check. */
export const podPart = z.record(z.string(), z.unknown());

/** What a Gateway and a workload Plugin can both say about their pods. */
export const podFields = {
  env: namedList(envVariable, 128).optional().describe('Environment variables of the main process.'),
  resources: z
    .strictObject({
      requests: quantities.optional().describe('What the container is sure to get, such as cpu and memory.'),
      limits: quantities.optional().describe('The most that the container may use.'),
    })
    .optional()
    .describe('The compute resources of the main container.'),
  imagePullSecrets: namedList(z.strictObject({ name: objectName.describe('The name of the Secret.') }), 16)
    .optional()
    .describe('Secrets with which to pull the images.'),
  nodeSelector: z.record(z.string(), z.string().max(63)).optional().describe('Labels that a node must have.'),
  affinity: podPart.optional().describe("As in a pod's spec."),
  tolerations: z.array(podPart).max(32).optional().describe("As in a pod's spec."),
  topologySpreadConstraints: z.array(podPart).max(8).optional().describe("As in a pod's spec."),
  priorityClassName: objectName.optional().describe("As in a pod's spec."),
};

export type PodFields = z.infer<z.ZodObject<typeof podFields>>;
