import { z } from 'zod';
import { startPresidio } from '../../../test/support/presidio.ts';
import type { Outcome, Scanner } from '../scanner.ts';

/** With its dates, URLs and organizations too, it would find something in nearly every text. */
const ENTITIES = [
  'PERSON',
  'LOCATION',
  'EMAIL_ADDRESS',
  'PHONE_NUMBER',
  'CREDIT_CARD',
  'IBAN_CODE',
  'IP_ADDRESS',
  'US_SSN',
];
/** The score that it gives a phone number with no word around it. */
const LEAST_SCORE = 0.4;

const findings = z.array(z.object({ entity_type: z.string(), start: z.int(), end: z.int() }));

async function analyze(url: string, text: string): Promise<Outcome> {
  const response = await fetch(`${url}/analyze`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ text, language: 'en', entities: ENTITIES, score_threshold: LEAST_SCORE }),
  });
  if (!response.ok) throw new Error(`Presidio answered ${response.status}: ${await response.text()}`);
  // Python counts code points.
  const characters = Array.from(text);
  const offsetOf = (count: number) => characters.slice(0, count).join('').length;
  const masks = findings.parse(await response.json()).map(({ entity_type: kind, start, end }) => ({
    kind,
    start: offsetOf(start),
    end: offsetOf(end),
  }));
  return { blocked: false, masks };
}

export async function startAnalyzer(): Promise<Scanner> {
  const server = await startPresidio();
  return {
    name: 'Presidio',
    sample: { oneIn: 10, longest: 4000 },
    async scan(inputs) {
      const outcomes: Outcome[] = [];
      for (const { text } of inputs) outcomes.push(await analyze(server.url, text));
      return outcomes;
    },
    stop: () => server.stop(),
  };
}
