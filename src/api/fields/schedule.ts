import { Cron } from 'croner';
import { z } from 'zod';
import { messageOf } from '../../util/errors.ts';
import { exactlyOneOf, text } from './common.ts';

/** The first time after `after` that a cron expression names, in UTC. Throws if it cannot be read. */
export function nextCronTime(expression: string, after: number): number | undefined {
  return new Cron(expression, { utcOffset: 0, mode: '5-part' }).nextRun(new Date(after))?.getTime();
}

function cronProblem(expression: string): string | undefined {
  const advice = 'Write five fields, such as "0 3 * * *".';
  // The cron library would read any text with a colon as a date.
  if (expression.includes(':')) return advice;
  try {
    return nextCronTime(expression, Date.now()) === undefined ? 'This time never comes.' : undefined;
  } catch (error) {
    return `${advice} ${messageOf(error).replace(/^CronPattern: /, '')}`;
  }
}

const cron = text.superRefine((expression, context) => {
  const message = cronProblem(expression);
  if (message !== undefined) context.addIssue({ code: 'custom', message });
});

export const jobSpec = exactlyOneOf(
  ['cron', 'everySeconds'],
  z.strictObject({
    name: text.describe('The name of the job, within its plugin and tenant.'),
    action: text.describe("The plugin's action that it calls."),
    payload: z.record(z.string(), z.unknown()).optional().describe('What the action is given.'),
    cron: cron.optional().describe('When it fires: five cron fields, in UTC.'),
    everySeconds: z.int32().min(1).max(31_622_400).optional().describe('The time between runs.'),
  }),
);
export type JobSpec = z.infer<typeof jobSpec>;
