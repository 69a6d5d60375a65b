import { isJsonObject } from '../../../api/json.ts';

/** Progress, log messages and requests for input go through the post hooks too, but are not the call's outcome. */
export function isPartial(result: unknown): boolean {
  return isJsonObject(result) && result.resultType === 'partial';
}
