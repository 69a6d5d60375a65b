import { isJsonObject } from '../../../util/json.ts';

/** Progress, log messages and requests for input go through the post hooks too, but are not the call's outcome. */
export function isPartial(result: unknown): boolean {
  return isJsonObject(result) && result.resultType === 'partial';
}

/** Where the gateway shows the hooks a caller's answers to requests for input. It is no argument of the tool. */
export const ANSWERS_KEY = 'hookgate.dev/inputResponses';

/** Likewise for a request's own `_meta` and unknown params. */
export const EXTRAS_KEY = 'hookgate.dev/extras';
