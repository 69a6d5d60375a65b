import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { Inspector } from '../inspection/inspector.ts';

/** What the ops port tells of. */
export interface OpsSubject {
  logger: Logger;
  isReady(): boolean;
  status(): ReplicaStatus | Promise<ReplicaStatus>;
  metrics(): Promise<Registry>;
  inspector: Inspector;
}
