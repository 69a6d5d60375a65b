import { describe, expect, it } from 'vitest';
import { runConformance } from './conformance.ts';

const HEADER_SCENARIOS = ['http-header-validation', 'http-custom-header-server-validation'];

describe('the official conformance suite, with guardrails on', { timeout: 240_000 }, () => {
  it('passes 37 of 37 for 2026-07-28, and both header scenarios', async () => {
    const { scored, failuresOf, metrics } = await runConformance('2026-07-28', 'modern');

    expect(scored).toHaveLength(37);
    expect(failuresOf([...scored, ...HEADER_SCENARIOS])).toEqual({});
    expect(metrics).toMatch(/plugin="pii".*verdict="modified"/);
  });

  it('passes 30 of 30 for 2025-11-25', async () => {
    const { scored, failuresOf } = await runConformance('2025-11-25', 'legacy');

    expect(scored).toHaveLength(30);
    expect(failuresOf(scored)).toEqual({});
  });

  it('passes 30 of 30 for 2025-11-25 in front of a 2026-07-28 server', async () => {
    const { scored, failuresOf } = await runConformance('2025-11-25', 'modern');

    expect(failuresOf(scored)).toEqual({});
  });

  it('passes 35 of 37 for 2026-07-28 in front of a session-based server', async () => {
    const { scored, failuresOf } = await runConformance('2026-07-28', 'legacy');

    // Such a server asks one question at a time and gives it no key, so no answer can be sent in advance.
    expect(failuresOf([...scored, ...HEADER_SCENARIOS])).toEqual({
      'input-required-result-basic-elicitation': [expect.stringMatching(/^FAILURE.*expected key/)],
      'input-required-result-multiple-input-requests': [expect.stringMatching(/^FAILURE.*at least 3/)],
      'input-required-result-ignore-extra-params': [expect.stringMatching(/^WARNING/)],
    });
  });
});
