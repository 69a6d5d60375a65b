import type { TrialCall } from '../../../api/policy/case.ts';
import type { Replica } from '../../call/exchange.ts';
import type { Revision } from '../../config/revision.ts';
import type { WrittenSpec } from './destination.ts';

/** What all steps of one case run on. Its limits, labels and approvals are the case's own. */
export interface TrialContext {
  trial: TrialCall;
  replica: Replica;
  revision: Revision;
  spec: WrittenSpec;
}
