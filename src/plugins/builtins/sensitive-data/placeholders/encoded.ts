import { textInBase64, type HeldText } from '../../shared/content.ts';

/** `MASKED_` in base64, at each of its three alignments. */
const ENCODED_START = /TUFTS0VE|1BU0tFRF|NQVNLRURf/;

/** Some tools take a file's content in base64, and a placeholder in it would overwrite its value just the same. */
export function textInEncodedArgument(argument: string): HeldText | undefined {
  if (!ENCODED_START.test(argument)) return undefined;
  const held = textInBase64(argument, { mimeType: 'text/plain' });
  return held?.text === argument ? undefined : held;
}
