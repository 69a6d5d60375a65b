import { z } from 'zod';
import { classifyHost } from '../../util/address.ts';
import { NAMESPACE_NAME, OBJECT_NAME, type NameRule } from '../names.ts';

/** A rule that the API server checks. State it again as a zod refinement, for manifests outside a cluster. */
export function celRules(...rules: { rule: string; message: string }[]): Record<string, unknown> {
  return { 'x-kubernetes-validations': rules };
}

/** Makes the API server keep a list's `key` unique, and merge the list by it. */
export function listKeyedBy(key: string): Record<string, unknown> {
  return { 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': [key] };
}

/** A list whose items each have a name of their own. */
export function namedList<Item extends z.ZodType<{ name: string }>>(
  item: Item,
  maxItems: number,
): z.ZodArray<Item> {
  return z
    .array(item)
    .max(maxItems)
    .superRefine((items, context) => {
      const seen = new Set<string>();
      for (const [index, { name }] of items.entries()) {
        if (seen.has(name)) {
          const message = `"${name}" is already in this list. Give each item its own name.`;
          context.addIssue({ code: 'custom', path: [index, 'name'], message });
        }
        seen.add(name);
      }
    })
    .meta(listKeyedBy('name'));
}

interface Rule<Value> {
  holds: (value: Value) => boolean;
  /** The same rule in CEL, for the API server. */
  rule: string;
  message: string;
}

/** Requires exactly one of `keys`, and any further rules, both here and on the API server. */
export function exactlyOneOf<Schema extends z.ZodType<Record<string, unknown>>>(
  keys: readonly string[],
  schema: Schema,
  rules: Rule<z.infer<Schema>>[] = [],
): Schema {
  const oneOf: Rule<z.infer<Schema>> = {
    holds: (value) => keys.filter((key) => value[key] !== undefined).length === 1,
    rule: `[${keys.map((key) => `has(self.${key})`).join(', ')}].exists_one(set, set)`,
    message: `Set exactly one of ${keys.join(', ')}.`,
  };
  const all = [oneOf, ...rules];
  return schema
    .superRefine((value, context) => {
      const broken = all.find(({ holds }) => !holds(value));
      if (broken) context.addIssue({ code: 'custom', message: broken.message });
    })
    .meta(celRules(...all.map(({ rule, message }) => ({ rule, message }))));
}

export const text = z.string().min(1).max(253);

function nameBy({ maxLength, pattern, advice }: NameRule): z.ZodString {
  return z.string().max(maxLength).regex(pattern, advice);
}

export const objectName = nameBy(OBJECT_NAME);
export const namespaceName = nameBy(NAMESPACE_NAME);

/** How a Gateway and its Tenants name a Plugin: bare in the Gateway's namespace, else `namespace/name`. */
export const pluginName = z
  .string()
  .max(317)
  .regex(
    /^([a-z0-9][-a-z0-9]*\/)?[a-z0-9][-a-z0-9.]*$/,
    'Write the name of a Plugin resource, or namespace/name for one in another namespace.',
  );

export const headerName = z
  .string()
  .max(128)
  .regex(/^[-!#$%&'*+.^_`|~0-9A-Za-z]+$/, 'Write an HTTP header name, such as X-Tenant-ID.');

export const secretKeyRef = z
  .strictObject({
    name: objectName.describe('The name of the Secret.'),
    key: text.describe('The key within the Secret.'),
  })
  .describe("One value of a Secret in this resource's own namespace.");
export type SecretKeyRef = z.infer<typeof secretKeyRef>;

/**
 * A value kept in a Secret. The compiler finds each of these in a spec and puts its value in the config
 * entry's secret part; read it there with `secretValue`.
 */
export const fromSecret = z.strictObject({ secretKeyRef });
export type FromSecret = z.infer<typeof fromSecret>;

export const configMapRef = z
  .strictObject({ name: objectName.describe('The name of the ConfigMap.') })
  .describe("A ConfigMap in this resource's own namespace. Each key is a file.");

export const gatewayRef = z
  .strictObject({
    name: objectName.describe('The name of the Gateway.'),
    namespace: namespaceName
      .optional()
      .describe("The Gateway's namespace, if it is another one. Its allowedNamespaces must admit this one."),
  })
  .meta(
    celRules({
      rule: 'self == oldSelf',
      message: 'gatewayRef cannot change. Create a new resource for the other Gateway, then delete this one.',
    }),
  )
  .describe('The Gateway that this resource belongs to. It cannot be changed.');

function urlProblem(value: string): string | undefined {
  const url = URL.parse(value);
  if (url === null) return 'Write a valid URL, such as http://files:8080/mcp.';
  if (url.username !== '' || url.password !== '') {
    return 'Take the credentials out of the URL, and reference them from a Secret.';
  }
  if (classifyHost(url.hostname) === 'linkLocal') {
    return 'Link-local and cloud metadata addresses are refused. Name the server by another address.';
  }
  return undefined;
}

/** A URL that the gateway will connect to, with one of `schemes`. */
export function outboundUrl(...schemes: string[]): z.ZodString {
  const starts = schemes.map((scheme) => `${scheme}://`).join(' or ');
  return z
    .string()
    .max(2048)
    .regex(new RegExp(`^(${schemes.join('|')})://`), { error: `Start the URL with ${starts}.`, abort: true })
    .superRefine((value, context) => {
      const message = urlProblem(value);
      if (message !== undefined) context.addIssue({ code: 'custom', message });
    });
}

export const httpUrl = outboundUrl('http', 'https');

export const apiKey = z.strictObject({
  user: text.describe('The user that this key identifies.'),
  groups: z.array(text).max(64).optional().describe("The user's groups, for access rules and plugins."),
  scopes: z.array(text).max(64).optional().describe("The key's scopes, for access rules."),
  secretKeyRef,
});
export type ApiKey = z.infer<typeof apiKey>;

export const apiKeys = z.array(apiKey).max(256);
