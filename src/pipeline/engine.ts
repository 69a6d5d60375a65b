import type { Logger } from 'pino';
import type { ResolvedPipelineSettings } from '../api/fields/pipeline-settings.ts';
import type { ChainIndex } from './chain-index.ts';
import type { Holds } from './holds.ts';
import type { PluginObserver, ShadowObserver } from './observer.ts';
import type { Shadows } from './shadow/shadows.ts';

export interface EngineOptions {
  settings: ResolvedPipelineSettings;
  logger: Logger;
  /** Told of each plugin that is no shadow. */
  observer?: PluginObserver;
  shadowObserver?: ShadowObserver;
  /** Whether plugins may change the payload of a custom hook. Default: allow. */
  customHookPolicy?: 'allow' | 'deny';
}

/** What all calls of one chain share. */
export interface Engine extends EngineOptions {
  index: ChainIndex;
  shadows: Shadows | undefined;
  holds: Holds;
}

export type MaybePromise<Value> = Value | Promise<Value>;

/** Like `then`, but it makes no promise where there was none. */
export function andThen<Value, Next>(
  value: MaybePromise<Value>,
  next: (value: Value) => MaybePromise<Next>,
): MaybePromise<Next> {
  return value instanceof Promise ? value.then(next) : next(value);
}
