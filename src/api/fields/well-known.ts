import { z } from 'zod';

const fileText = z.string().max(65_536);

export const wellKnown = z
  .strictObject({
    enabled: z.boolean().optional().describe('False answers 404 for every file. Default: true.'),
    robotsTxt: fileText.optional().describe('The text of /robots.txt. Default: no crawler may enter.'),
    securityTxt: fileText.optional().describe('The text of security.txt. It needs a Contact line.'),
    customFiles: z.record(z.string(), fileText).optional().describe('More files, by name.'),
  })
  .describe('The files under /.well-known/.');
export type WellKnown = z.infer<typeof wellKnown>;
