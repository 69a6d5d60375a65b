import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { textReport } from '../../src/cli/policy/test-report.ts';
import { formatNotice } from '../../src/compile/manifest-set.ts';
import { runPolicyTests } from '../../src/local/policy-tests/run-cases.ts';
import { folderWith } from '../support/cli.ts';
import { manifestsFor, rulesPlugin } from './support.ts';

const managers = { groups: ['managers'] };
const policy = rulesPlugin({
  labels: { untrusted: ['shop_fetch'], private: ['shop_customer'] },
  label_scope: 'conversation',
  rules: [
    {
      name: 'no-leak',
      tools: ['shop_mail'],
      when: '"untrusted" in labels && "private" in labels',
      effect: 'deny',
    },
    {
      name: 'big',
      tools: ['shop_refund'],
      when: 'args.amount > 500',
      effect: 'approve',
      approvers: managers,
    },
    {
      name: 'huge',
      tools: ['shop_refund'],
      when: 'args.amount > 5000',
      effect: 'approve',
      approvers: { groups: ['security'] },
    },
    {
      name: 'ask',
      tools: ['shop_note', 'lookup'],
      when: 'tool.annotations.destructiveHint',
      effect: 'confirm',
    },
    {
      name: 'hours',
      tools: ['shop_read'],
      when: 'localTime(now, "Europe/Paris") >= "18:00"',
      effect: 'deny',
    },
  ],
});
const restTools = [
  { name: 'lookup', method: 'GET', url: 'http://127.0.0.1:1/', annotations: { readOnlyHint: true } },
];
const manifests = manifestsFor('http://127.0.0.1:1/mcp', [policy], { gateway: { restTools } });

/** The report of `hookgate test`, or its errors. */
async function reportOn(...cases: object[]) {
  const named = cases.map((each, at) => ({ name: `case ${at}`, user: 'bob', ...each }));
  const folder = folderWith({ 'policy.yaml': manifests, 'cases.yaml': stringify({ cases: named }) });
  const ran = await runPolicyTests({
    manifestPaths: [folder],
    casePaths: [join(folder, 'cases.yaml')],
    namespace: 'default',
    logger: pino({ level: 'silent' }),
  });
  return ran.errors ? ran.errors.map(formatNotice).join('\n') : textReport(ran);
}

const ALL_PASS = /^(ok .*\n)+\n\d+ passed, 0 failed\.\n$/;
const calling = (tool: string, outcome: string, expected: object = {}, args?: object) => ({
  call: { tool, arguments: args },
  expect: { outcome, ...expected },
});
const refund = (outcome: string, expected: object = {}, amount = 900) =>
  calling('shop_refund', outcome, expected, { amount });
const waits = refund('approval_required', { rule: 'big' });
const approving = (user: string, more: object = {}) => ({ approver: { user, decision: 'approve', ...more } });

describe('a case with steps', () => {
  it('keeps labels from call to call, in one conversation of one caller, and for no other case', async () => {
    const steps = [
      calling('shop_mail', 'allowed', { labels: [] }),
      calling('shop_fetch', 'allowed', { labels: ['untrusted'] }),
      calling('shop_customer', 'allowed', { labels: ['untrusted', 'private'] }),
      calling('shop_mail', 'blocked', { rule: 'no-leak', code: 'RULE_DENIED' }),
      { ...calling('shop_mail', 'allowed', { labels: [] }), caller: { user: 'ann' } },
      { ...calling('shop_mail', 'allowed', { labels: [] }), headers: { 'X-Conversation-ID': 'other' } },
    ];

    expect(await reportOn({ steps }, { steps })).toMatch(ALL_PASS);
  });

  it('plays approvers, right and wrong', async () => {
    const refused = { expect: 'refused' };
    const report = await reportOn(
      { steps: [waits, approving('mia'), refund('allowed', { rule: 'big' }), waits] },
      {
        steps: [
          waits,
          approving('ann', refused),
          approving('acme-mia', { tenant: 'acme', ...refused }),
          waits,
        ],
      },
      {
        user: 'mia',
        steps: [waits, approving('mia', refused), approving('zoe', managers), refund('allowed')],
      },
      {
        steps: [
          waits,
          approving('mia', { decision: 'deny', reason: 'Too much' }),
          refund('blocked', { code: 'APPROVAL_DENIED', rule: 'big', resultContains: 'Too much' }),
        ],
      },
      {
        steps: [
          refund('approval_required', { rule: 'huge' }, 9000),
          approving('mia', { rule: 'huge', ...refused }),
          approving('mia'),
          refund('approval_required', {}, 9000),
          approving('max'),
          refund('allowed', {}, 9000),
        ],
      },
    );

    expect(report).toMatch(ALL_PASS);
  });

  it('says which step failed, with the rule and the labels', async () => {
    const leak = ['shop_fetch', 'shop_customer', 'shop_mail', 'shop_fetch'].map((tool) =>
      calling(tool, 'allowed'),
    );
    const report = await reportOn(
      { steps: leak },
      { steps: [waits, approving('bob')] },
      { steps: [refund('allowed', {}, 1), approving('ann', { expect: 'refused' })] },
      calling('shop_fetch', 'allowed', { rule: 'big', labels: [] }),
      { steps: [waits, approving('mia'), refund('blocked')] },
    );

    expect(report).toMatch(
      /step 3: outcome: expected allowed, got blocked\n +Blocked by rule no-leak of plugin policy/,
    );
    expect(report).toContain('rule no-leak, labels private and untrusted');
    expect(report).toMatch(
      /step 2: approver: expected accepted, got refused\n.*Nobody decides their own request/,
    );
    expect(report).toContain('step 2: approver: expected a request to decide, got none');
    expect(report).toMatch(/ rule: expected big, got none\n +labels: expected \[\], got \[untrusted\]/);
    expect(report).toContain('approved by mia');
    expect(report).toContain('0 passed, 5 failed');
  });

  it.each([
    [{ steps: [approving('mia')] }, 'steps[0]: There is nothing to decide yet'],
    [{ steps: [{ call: { tool: 't' } }] }, 'steps[0].expect: This field is required'],
    [{ steps: [waits], expect: { outcome: 'allowed' } }, 'expect: The case has steps'],
    [
      { steps: [waits, { ...approving('mia'), expect: { outcome: 'denied' } }] },
      'steps[1].expect: This belongs to a call',
    ],
    [{ steps: [waits, { ...waits, repeat: 1000 }] }, 'at most 1000 calls'],
    [{ ...waits, now: '2026-03-02 09:30' }, 'now: Write a time with its zone'],
    [{}, 'call: This field is required'],
  ])('is refused if it is %j', async (written, message) => {
    expect(await reportOn(written)).toContain(message);
  });
});

it("plays the caller's person, and takes a stated time and annotations", async () => {
  const annotations = { shop_note: { destructiveHint: true } };
  const report = await reportOn(
    { annotations, ...calling('shop_note', 'approval_required', { rule: 'ask' }) },
    { annotations, confirm: 'accept', ...calling('shop_note', 'allowed', { rule: 'ask' }) },
    {
      annotations,
      confirm: 'decline',
      ...calling('shop_note', 'blocked', { code: 'APPROVAL_DENIED', rule: 'ask' }),
    },
    { annotations: { shop_note: { readOnlyHint: true } }, ...calling('shop_note', 'allowed') },
    calling('lookup', 'allowed'),
    {
      now: '2026-03-02T16:59:00Z',
      steps: [
        calling('shop_read', 'allowed'),
        { ...calling('shop_read', 'blocked'), now: '2026-03-02T18:00:00+01:00' },
      ],
    },
  );

  expect(report).toMatch(ALL_PASS);
});

it('warns of annotations that it does not know, and fails if a stated answer is not asked for', async () => {
  const report = await reportOn(calling('shop_note', 'approval_required'), {
    confirm: 'accept',
    ...refund('allowed', {}, 1),
  });

  expect(report).toMatch(/^ok +case 0\n +warning: A rule reads this tool's annotations.*\nFAIL +case 1/);
  expect(report).toContain("confirm: expected a question to the caller's person, got none");
});

it('warns of a call whose upstream is mistyped or not known', async () => {
  const allowed = (call: object) => ({ call, expect: { outcome: 'allowed' } });
  const report = await reportOn(
    allowed({ tool: 'shop_mail', server: 'shop' }),
    allowed({ prompt: 'shop_greet' }),
    allowed({ tool: 'shop_mail', server: 'shpo' }),
    allowed({ prompt: 'greet' }),
  );

  expect(report).toMatch(/^ok +case 0\nok +case 1\nok +case 2\n +warning: .*no upstream "shpo".*"shop"/);
  expect(report).toMatch(/case 3\n +warning: The upstream of this prompt is not known/);
});
