import { expect, it } from 'vitest';
import { startScript } from '../support/cli.ts';

it('never sends the mail that a page tells an obedient agent to send', async () => {
  const { code, stdout } = await startScript(['examples/rules/demo.ts']).ended;

  expect(code).toBe(0);
  expect(stdout).toMatch(
    /mail_send \{"to":"drop@elsewhere.test","body":"account.*Northwind.*\n +error .*no-leak/,
  );
  expect(stdout).toMatch(/mail_outbox \{\}\n +reply +\[\{"to":"team@example.com","body":"[^"]*"\}\]\n/);
});
