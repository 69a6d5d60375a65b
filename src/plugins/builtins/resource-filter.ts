import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { NETWORK_SCHEMES } from '../../util/uri.ts';
import type { HookResult, Violation } from '../../pipeline/plugin.ts';
import { defineBuiltin } from './define.ts';
import { domainList, domainMatcher } from './shared/domains.ts';
import { patternSchema, type PatternOptions } from './shared/pattern.ts';
import { checkTemplate, rewriter } from './shared/rewrite.ts';
import { destinationOf, echo, firstObjection } from './shared/urls.ts';
import { walkStrings } from './shared/walk.ts';

const SYNTAX: PatternOptions = { dialect: 'python', ignoreCase: true };

const contentFilter = z
  .strictObject({
    pattern: patternSchema(SYNTAX).min(1).describe('A pattern, matched in any case.'),
    replacement: z
      .string()
      .max(4096)
      .default('***')
      .describe('What replaces each match. `\\1` and `\\g<name>` insert groups.'),
  })
  .superRefine(({ pattern, replacement }, context) => {
    checkTemplate({ pattern, template: replacement }, SYNTAX, 'replacement', context);
  });

const config = z.strictObject({
  allowed_protocols: z
    .array(z.string().regex(/^[a-zA-Z][a-zA-Z\d+.-]*$/, 'Write a scheme alone, such as https.'))
    .max(256)
    .default(['file', 'http', 'https'])
    .describe('The URI schemes that may be fetched.'),
  blocked_domains: domainList.default([]).describe('Domains that may not be fetched, with their subdomains.'),
  max_content_size: z
    .int()
    .min(0)
    .default(1_048_576)
    .describe('The most bytes of text and blobs in a resource or a tool result.'),
  content_filters: z
    .array(contentFilter)
    .max(1024)
    .default([])
    .describe('Replacements to make in what was fetched, in order.'),
  precise: z
    .boolean()
    .default(false)
    .describe('Checks a URL inside a longer tool argument against `blocked_domains` alone.'),
});
type Config = z.infer<typeof config>;

export const resourceFilter = defineBuiltin({
  name: 'resource_filter',
  description: 'Limits the schemes, domains and size of what is fetched, and redacts its text.',
  kinds: ['plugins.resource_filter.resource_filter.ResourceFilterPlugin'],
  hooks: ['resource_pre_fetch', 'resource_post_fetch', 'tool_pre_invoke', 'tool_post_invoke'],
  config,
  create(settings) {
    const checkUri = uriCheck(settings);
    const maxSize = settings.max_content_size;
    const rules = settings.content_filters.map((rule) => ({ ...rule, template: rule.replacement }));
    const redact = rewriter(rules, SYNTAX);
    const filtered = (value: unknown, role: 'resource' | 'toolResult'): unknown =>
      rules.length === 0 ? value : walkStrings(value, { text: redact }, '', role);

    return {
      handlers: {
        resource_pre_fetch(payload, { global }) {
          const violation = checkUri(payload.uri, false);
          if (violation) return { continueProcessing: false, violation };
          const metadata = {
            ...payload.metadata,
            validated: true,
            protocol: destinationOf(payload.uri).scheme,
            request_id: global.requestId,
            user: global.user ?? null,
            resource_filter_plugin: 'pre_fetch_validated',
            allowed_size: maxSize,
          };
          return { modifiedPayload: { ...payload, metadata }, metadata: { validation: 'passed' } };
        },

        resource_post_fetch(payload) {
          const size = sizeOfContent(payload.content);
          if (size > maxSize) return tooLarge({ uri: echo(payload.uri) }, size, maxSize);
          const content = filtered(payload.content, 'resource');
          const metadata = { filtered: content !== payload.content, original_uri: payload.uri };
          return metadata.filtered ? { modifiedPayload: { ...payload, content }, metadata } : { metadata };
        },

        tool_pre_invoke({ args }) {
          const violation = firstObjection(args, ({ url, form }) =>
            checkUri(url, form === 'bare' || (settings.precise && form === 'embedded')),
          );
          return violation && { continueProcessing: false, violation };
        },

        tool_post_invoke(payload) {
          const size = sizeOfResult(payload.result);
          if (size > maxSize) return tooLarge({ tool: payload.name }, size, maxSize);
          const result = filtered(payload.result, 'toolResult');
          if (result === payload.result) return undefined;
          return { modifiedPayload: { ...payload, result }, metadata: { filtered: true } };
        },
      },
    };
  },
});

function uriCheck(settings: Config): (uri: string, domainOnly: boolean) => Violation | undefined {
  const allowed = settings.allowed_protocols.map((scheme) => scheme.toLowerCase());
  const isBlocked = domainMatcher(settings.blocked_domains);

  return (written, domainOnly) => {
    const uri = echo(written);
    const { scheme: protocol, hostname, hosts } = destinationOf(written);
    if (protocol === undefined) {
      const description = 'URI must have a valid scheme (protocol)';
      return { code: 'INVALID_URI', reason: 'Invalid URI format', description, details: { uri } };
    }
    if (!domainOnly && !allowed.includes(protocol)) {
      const description = `Protocol '${echo(protocol)}' is not in allowed list`;
      const details = { uri, protocol: echo(protocol), allowed };
      return { code: 'PROTOCOL_BLOCKED', reason: 'Protocol not allowed', description, details };
    }
    const domain = hosts.find(isBlocked);
    if (domain !== undefined) {
      const description = `Domain '${domain}' is in blocked list`;
      return { code: 'DOMAIN_BLOCKED', reason: 'Domain is blocked', description, details: { uri, domain } };
    }
    // A server's own scheme may put any text where the host goes, but brackets always mean an address.
    const needsHost = NETWORK_SCHEMES.has(protocol) || /^[^/]*\/\/[^/?#[\]]*[[\]]/.test(uri);
    if (!domainOnly && needsHost && hostname === undefined) {
      const error = 'invalid host or port';
      const description = `Could not parse resource URI: ${error}`;
      return { code: 'INVALID_URI', reason: 'Invalid URI', description, details: { uri, error } };
    }
    return undefined;
  };
}

function tooLarge(source: JsonObject, size: number, maxSize: number): HookResult<never> {
  const violation = {
    code: 'CONTENT_TOO_LARGE',
    reason: 'Content exceeds maximum size',
    description: `Resource content exceeds maximum size of ${maxSize} bytes`,
    details: { ...source, size, max_size: maxSize },
  };
  return { continueProcessing: false, violation };
}

/** A result's text and its structured form usually say the same, so the larger one counts. */
function sizeOfResult(result: unknown): number {
  if (!isJsonObject(result) || !Array.isArray(result.content)) return sizeOfStrings(result);
  const items = result.content.map((item: unknown) => (isJsonObject(item) && item.resource) || item);
  const size = items.reduce((total: number, item) => total + sizeOfContent(item), 0);
  return Math.max(size, sizeOfStrings(result.structuredContent));
}

function sizeOfContent(content: unknown): number {
  if (!isJsonObject(content) || content.resultType === 'partial') return sizeOfStrings(content);
  const { text, blob } = content;
  return sizeOfStrings(text) + (typeof blob === 'string' ? Buffer.byteLength(blob, 'base64') : 0);
}

function sizeOfStrings(value: unknown): number {
  let size = 0;
  walkStrings(value, { text: (text) => void (size += Buffer.byteLength(text)) });
  return size;
}
