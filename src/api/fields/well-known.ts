import { z } from 'zod';

const MAX_CUSTOM_FILES = 64;

const fileText = z.string().max(65_536);

export const wellKnown = z
  .strictObject({
    enabled: z
      .boolean()
      .optional()
      .describe('False answers 404 for every file (WELL_KNOWN_ENABLED). Default: true.'),
    robotsTxt: fileText
      .optional()
      .describe('The text of /robots.txt (WELL_KNOWN_ROBOTS_TXT). Default: no crawler may enter.'),
    securityTxt: fileText
      .optional()
      .describe(
        'The text of security.txt (WELL_KNOWN_SECURITY_TXT). It needs a Contact line. ' +
          'Without an Expires line, one is added and kept fresh.',
      ),
    customFiles: z
      .record(z.string(), fileText)
      .refine((files) => Object.keys(files).length <= MAX_CUSTOM_FILES, {
        error: `Write at most ${MAX_CUSTOM_FILES} files.`,
      })
      .meta({ maxProperties: MAX_CUSTOM_FILES })
      .optional()
      .describe('More files, by name (WELL_KNOWN_CUSTOM_FILES). change-password holds a URL to redirect to.'),
    cacheMaxAge: z
      .int32()
      .min(0)
      .optional()
      .describe('How many seconds a file may be cached (WELL_KNOWN_CACHE_MAX_AGE). Default: 3600.'),
    domain: z
      .string()
      .max(253)
      .regex(/^[A-Za-z0-9][-A-Za-z0-9.:]*$/, 'Write a host name, such as mcp.example.com.')
      .optional()
      .describe('What {{DOMAIN}} stands for in these files.'),
    contactEmail: z
      .string()
      .max(253)
      .regex(/^[^\s@:]+@[^\s@]+$/, 'Write an e-mail address, such as security@example.com.')
      .optional()
      .describe('What {{CONTACT_EMAIL}} stands for in these files.'),
  })
  .describe('The files under /.well-known/. A field that is set wins over its environment variable.');
export type WellKnown = z.infer<typeof wellKnown>;
