import type { ActionObserver } from '../../plugins/modules/steps.ts';
import type { Metrics } from './metrics.ts';
import type { Tracer } from './tracer.ts';

export function actionObserver(metrics: Metrics, tracer: Tracer | undefined): ActionObserver {
  return (call, action) => {
    const startedAt = performance.now();
    const span = tracer?.startAction(call);
    return {
      trace: span?.headers,
      end: (outcome) => {
        span?.end(outcome);
        metrics.countAction(call.plugin, action, outcome, performance.now() - startedAt);
      },
    };
  };
}
