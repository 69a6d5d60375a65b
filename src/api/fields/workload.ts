import { z } from 'zod';
import { objectName } from './common.ts';
import { podFields, podPart } from './pod.ts';

const argv = z.array(z.string().max(4096)).min(1).max(64);

export const workload = z
  .strictObject({
    image: z
      .string()
      .max(512)
      .regex(/^\S+$/, 'Write an image reference, such as registry.example.com/moderation:1.4.0.')
      .describe('The image of the plugin server. It may not run as root: see runAsUser.'),
    protocol: z.enum(['mcp', 'grpc']).optional().describe('What the server speaks. Default: mcp.'),
    tls: z
      .enum(['sidecar', 'native'])
      .optional()
      .describe(
        'sidecar: the server speaks plain text on localhost, and a sidecar ends mTLS. ' +
          'native: the server does mTLS itself. Default: sidecar.',
      ),
    port: z
      .int32()
      .min(1024)
      .max(64_535)
      .optional()
      .describe('The port that the server listens on. Default: 8000 for mcp, 50051 for grpc.'),
    pluginName: z
      .string()
      .min(1)
      .max(253)
      .optional()
      .describe("The plugin's name on its server. Default: this resource's name."),
    kind: z
      .string()
      .max(253)
      .regex(/^[A-Za-z_][A-Za-z0-9_.]*$/, 'Write a class path, such as plugins.guard.GuardPlugin.')
      .optional()
      .describe("For a CPEX server, the plugin's class. The server then gets a generated config file."),
    replicas: z
      .int32()
      .min(1)
      .max(1000)
      .optional()
      .describe('How many pods to run. Unset, the count starts at 1 and is left to an autoscaler.'),
    command: argv.optional().describe("Replaces the image's entry point."),
    args: argv.optional().describe("Replaces the image's arguments."),
    runAsUser: z
      .int32()
      .min(1)
      .optional()
      .describe('The user to run as, for an image that names none by number.'),
    startupProbe: podPart.optional().describe("As in a container's spec. Behind the sidecar, use exec."),
    readinessProbe: podPart.optional().describe("As in a container's spec. Behind the sidecar, use exec."),
    livenessProbe: podPart.optional().describe("As in a container's spec. Behind the sidecar, use exec."),
    serviceAccountName: objectName
      .optional()
      .describe("A service account that the Gateway's owner has listed. Default: the pods get no token."),
    localCommand: argv
      .optional()
      .describe("What `hookgate run` starts in place of the image, in the manifest's folder."),
    ...podFields,
  })
  .describe('A plugin server that the operator runs, with mTLS and a NetworkPolicy.');
export type Workload = z.infer<typeof workload>;
