// The suites run as one file so that they share one Python process. Choose one with `-t pii_filter`.
import { afterAll, describe } from 'vitest';
import { hasPython } from '../support/python.ts';
import { stopPython } from './harness/python.ts';

describe.skipIf(!hasPython())('differential', async () => {
  afterAll(stopPython);

  await import('./manager.ts');
  await import('./pii-filter.ts');
  await import('./secrets-detection.ts');
  await import('./encoded-exfil-detection.ts');
  await import('./output-length-guard.ts');
  await import('./rate-limiter.ts');
  await import('./retry-with-backoff.ts');
  await import('./sql-sanitizer.ts');
  await import('./url-reputation.ts');
});
