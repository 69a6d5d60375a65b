import type { Logger } from 'pino';
import type { StreamWatch } from './auth/stream-watch.ts';
import type { DecisionLog } from './decisions/decision-log.ts';
import type { ShadowLog } from './decisions/shadow-log.ts';
import type { Revisions } from './revisions.ts';
import type { Metrics } from './telemetry/metrics.ts';
import type { Traffic } from './traffic.ts';

/** The parts of a gateway that last from one revision to the next. */
export interface Replica {
  logger: Logger;
  metrics: Metrics;
  decisions: DecisionLog;
  shadows: ShadowLog;
  revisions: Revisions;
  traffic: Traffic;
  streams: StreamWatch;
}
