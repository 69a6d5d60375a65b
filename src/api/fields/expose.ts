import { z } from 'zod';
import { fromSecret, namespaceName, objectName } from './common.ts';

const annotations = z.record(z.string(), z.string().max(4096)).optional();

const hostname = z
  .string()
  .max(253)
  .regex(
    /^(\*\.)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/,
    'Write a host name in lower case, such as mcp.example.com.',
  );

export const expose = z
  .strictObject({
    service: z
      .strictObject({
        type: z.enum(['LoadBalancer', 'NodePort']).describe('The type of the Service.'),
        annotations: annotations.describe('Annotations for the load balancer.'),
      })
      .optional()
      .describe("A second Service. With the Gateway's tls it has port 443 alone, and otherwise port 80."),
    ingress: z
      .strictObject({
        host: hostname.describe('The public host name.'),
        className: objectName.optional().describe("The ingress class. Default: the cluster's."),
        tlsSecretName: objectName
          .optional()
          .describe('The Secret with which the ingress controller ends TLS.'),
        annotations: annotations.describe('Annotations for the ingress controller, or for cert-manager.'),
      })
      .optional()
      .describe('An Ingress.'),
    httpRoute: z
      .strictObject({
        parentRefs: z
          .array(
            z.strictObject({
              name: objectName.describe('The name of the Gateway API gateway.'),
              namespace: namespaceName.optional().describe('Its namespace. Default: this one.'),
              sectionName: objectName.optional().describe('Its listener, such as the one that ends TLS.'),
            }),
          )
          .min(1)
          .max(32)
          .describe('What the route attaches to.'),
        hostnames: z
          .array(hostname)
          .max(16)
          .optional()
          .describe("The public host names. Default: the listener's."),
      })
      .optional()
      .describe('An HTTPRoute of the Gateway API.'),
  })
  .describe('Ways to reach the gateway from outside the cluster.');
export type Expose = z.infer<typeof expose>;

export const serverTls = z
  .strictObject({
    certFrom: fromSecret.describe('The PEM certificate, followed by its intermediates.'),
    keyFrom: fromSecret.describe('Its PEM key.'),
  })
  .describe('Makes the gateway serve HTTPS on port 8443 too. A renewed certificate needs no restart.');
