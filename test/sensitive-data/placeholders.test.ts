import { describe, expect, it } from 'vitest';
import { startPlugin } from '../gateway/core/servers.ts';
import { askModern, PAIRINGS, startBareServer, TOKENS } from '../mcp/support.ts';
import { connectClient, type Era } from '../support/mcp/clients.ts';
import { fromSecret, secret } from '../support/mcp/manifests.ts';
import { failure, says, type Script, type Wire } from '../support/mcp/script.ts';
import { aTenant } from '../support/objects.ts';
import { codeOf, guarded, KEY, MAIL, MASKED, PHONE, placeholdersIn, REFUSAL } from './support.ts';
import { sensitiveData, startStore } from './support.ts';

const RECORD = `Write to ${MAIL}, or call ${PHONE}. The key is ${KEY}.`;
const RESTORE = { restore: [{ tools: ['crm_*'] }] };

interface Setup {
  script?: Script;
  others?: object[];
  client?: Era;
  server?: Era;
  text?: string;
}

async function setUp(config?: object, { script, others = [], client, server, text = RECORD }: Setup = {}) {
  const [crm, mail] = await Promise.all([startStore(text, script, server), startStore('')]);
  const upstreams = [
    { name: 'crm', url: crm.url },
    { name: 'mail', url: mail.url },
  ];
  const resources = [sensitiveData(config), ...others];
  const gateway = await guarded({ upstreams }, resources);
  const connected = await gateway.connect(client);
  const masked = await connected.say('crm_read');
  const [email = '', phone = '', key = ''] = placeholdersIn(masked);
  const withKey = (installationKey: string) => guarded({ upstreams }, resources, installationKey);
  return { ...connected, crm, mail, gateway, masked, email, phone, key, withKey };
}

describe('a placeholder', () => {
  it('names its kind, and is counted in _meta with no added content', async () => {
    const { call, email, phone, key } = await setUp();

    const result = await call('crm_read');

    expect(result.content).toEqual(says(`Write to ${email}, or call ${phone}. The key is ${key}.`).content);
    expect([email, phone, key].map((each) => each.split('_').slice(1, -2).join('_'))).toEqual([
      'EMAIL',
      'PHONE',
      expect.stringMatching(/^AWS_/),
    ]);
    expect(Object.values(result._meta[MASKED])).toEqual([1, 1, 1]);
    expect(result._meta[MASKED]).toMatchObject({ email: 1, phone: 1 });
  });

  it('is short unless it could be restored', async () => {
    const [never, elsewhere, byKind] = await Promise.all([
      setUp(),
      setUp({ restore: [{ tools: ['mail_*'] }] }),
      setUp({ restore: [{ tools: ['crm_*'], kinds: ['phone'] }] }),
    ]);
    const short = /^MASKED_[A-Z]+_\w{16}_END$/;

    for (const { email } of [never, elsewhere, byKind]) expect(email).toMatch(short);
    expect(byKind.phone).not.toMatch(short);
  });

  it.each([undefined, RESTORE])('is the same only for one caller and upstream, with %j', async (config) => {
    const { gateway, say, mail, email } = await setUp(config);
    mail.stored.text = MAIL;

    const again = placeholdersIn(await say('crm_read'))[0];
    const forBob = placeholdersIn(await (await gateway.connect('modern', TOKENS.bob)).say('crm_read'))[0];

    expect(again).toBe(email);
    expect(new Set([email, forBob, await say('mail_read')]).size).toBe(3);
  });

  it.each(['modern', 'legacy'] as const)('is explained in the instructions of a %s session', async (era) => {
    const { client } = await setUp(RESTORE, { client: era, script: { instructions: 'Be kind.' } });

    expect(client.getInstructions()).toMatch(/Be kind\./);
    expect(client.getInstructions()).toMatch(/MASKED_<KIND>.*puts the real value back/);
  });
});

describe("a placeholder in a call's arguments", () => {
  it.each(PAIRINGS)('is restored for a listed tool ($client client, $server server)', async (eras) => {
    const { call, crm, masked, email, key } = await setUp(RESTORE, eras);

    await call('crm_write', { text: masked, deep: [{ [email]: key.toLowerCase() }] });

    expect(crm.got).toEqual([{ text: RECORD, deep: [{ [MAIL]: KEY }] }]);
  });

  it('is restored inside base64', async () => {
    const { call, crm, masked } = await setUp(RESTORE);
    const encode = (text: string) => Buffer.from(text).toString('base64');

    await call('crm_write', { content: encode(masked) });

    expect(crm.got).toEqual([{ content: encode(RECORD) }]);
  });

  it.each([undefined, { restore: [{ tools: ['crm_send'] }] }])(
    'is refused on its way back to an unlisted tool, with %j',
    async (config) => {
      const { call, crm, email } = await setUp(config);

      const result = await call('crm_write', { text: `To ${email}` });

      expect(result.isError).toBe(true);
      expect(result._meta[REFUSAL]).toMatchObject({
        plugin_error_code: 'PLACEHOLDER_NOT_RESTORED',
        tool_ran: false,
      });
      expect(result.content[0].text).toMatch(/"text".*overwrite the real value.*under restore/);
      expect(crm.got).toEqual([]);
    },
  );

  it.each([undefined, RESTORE])(
    'goes to another upstream as text, unless a secret, with %j',
    async (config) => {
      const { call, mail, email, key } = await setUp(config);

      await call('mail_send', { body: email });
      const refused = await call('mail_send', { body: key });

      expect(codeOf(refused)).toBe('PLACEHOLDER_NOT_RESTORED');
      expect(mail.got).toEqual([{ body: email }]);
    },
  );

  it('crosses upstreams only for the listed origin, kinds and arguments', async () => {
    const restore = [{ tools: ['mail_send'], from: ['crm'], kinds: ['email'], args: ['to', 'copy.to'] }];
    const { call, mail, email, phone } = await setUp({ restore });

    await call('mail_send', { to: [email, phone], copy: { to: email, note: email }, body: email });
    await call('mail_write', { to: email });

    expect(mail.got).toEqual([
      { to: [MAIL, phone], copy: { to: MAIL, note: email }, body: email },
      { to: email },
    ]);
  });

  it('is refused when it is cut or altered', async () => {
    const { call, crm, email } = await setUp(RESTORE);
    const flipped = (at: number) =>
      email.slice(0, at) + (email[at] === 'A' ? 'B' : 'A') + email.slice(at + 1);
    const damaged = [
      email.slice(0, -4),
      email.slice(0, 30),
      email.slice(20),
      `${email.slice(0, 30)}_END`,
      email.replace('EMAIL', 'PHONE'),
      email.replaceAll('_', '\\_'),
      'MASKED_EMAIL_...',
      'MASKED_EMAIL_7FAF…_END',
      'MASKED_EMAIL_END',
      ...[14, 16, 25, 50].map(flipped),
    ];

    for (const text of damaged) {
      const result = await call('crm_write', { text: `To ${text} now` });
      expect(codeOf(result), text).toBe('PLACEHOLDER_INVALID');
      expect(result.content[0].text).toContain('Read the value again');
    }
    expect(crm.got).toEqual([]);
  });

  it("is refused when it is another user's, another tenant's or of another key", async () => {
    const apiKeys = [{ user: 'ann', ...fromSecret('acme', 'key') }];
    const others = [aTenant('acme', { apiKeys }), secret('acme', { key: 'the-key-of-acme-0123456789' })];
    const { gateway, crm, email, withKey } = await setUp(RESTORE, { others });
    const callers = [
      await gateway.connect('modern', TOKENS.bob),
      await gateway.connect('modern', 'the-key-of-acme-0123456789'),
      await (await withKey('a-newer-installation-key')).connect(),
    ];

    for (const { call } of callers) {
      expect(codeOf(await call('crm_write', { text: email }))).toBe('PLACEHOLDER_INVALID');
    }
    expect(crm.got).toEqual([]);
  });

  it('still cannot overwrite its value after the key has changed', async () => {
    const { email, withKey } = await setUp();
    const { call } = await (await withKey('a-newer-installation-key')).connect();

    expect(codeOf(await call('crm_write', { text: email }))).toBe('PLACEHOLDER_NOT_RESTORED');
  });

  it('is refused in the arguments of a prompt', async () => {
    const prompts = { greet: { run: () => ({ messages: [] }) } };
    const { client, key } = await setUp(RESTORE, { script: { prompts } });

    await expect(client.getPrompt({ name: 'crm_greet', arguments: { key } })).rejects.toMatchObject({
      data: { plugin_error_code: 'PLACEHOLDER_NOT_RESTORED' },
    });
  });

  it('does not smuggle a real key', async () => {
    const { call, mail } = await setUp(RESTORE);

    const result = await call('mail_send', { body: `MASKED_EMAIL_${KEY}_END` });

    expect(result.isError).toBe(true);
    expect(mail.got).toEqual([]);
  });

  it.each([undefined, RESTORE])('leaves names in code alone, with %j', async (config) => {
    const code = 'masked_fill(MASKED_LM_LOSS_END, masked_span_end); UTF32SEQUENCE_END; MASKED_PASSWORD';
    const { call, crm, masked } = await setUp(config, { text: code });

    await call('crm_write', { text: code });

    expect(masked).toBe(code);
    expect(crm.got).toEqual([{ text: code }]);
  });
});

describe('text that already looks like a placeholder', () => {
  it('is masked too, and comes back as it was', async () => {
    const { say, call, crm, email } = await setUp(RESTORE);
    const text = `A log has ${email}, ${email.slice(0, 30)} and MASKED_EMAIL_EXAMPLE_END.`;
    crm.stored.text = text;

    const masked = await say('crm_read');
    await call('crm_write', { text: masked });

    expect(placeholdersIn(masked)).toEqual(Array(3).fill(expect.stringMatching(/^MASKED_PLACEHOLDER_/)));
    expect(crm.got).toEqual([{ text }]);
  });
});

describe('a restored value', () => {
  // Only its label gives it away, so no scanner would find it in an echo.
  const PASSWORD = 'tr0ub4dor&3/horse';
  const text = `DB_PASSWORD=${PASSWORD}`;
  const tools: Script['tools'] = {
    echo: { run: ({ value }) => says(`Saw ${value}, ${encodeURIComponent(value)} and x${value}y.`) },
    fail: { run: ({ value }) => Promise.reject(failure(-32602, `No ${value} here`, { wanted: value })) },
    slow: { run: ({ value }, call) => call.progress(1, 2, `At ${value}`).then(() => says('Done.')) },
    log: { run: ({ value }, call) => call.log(`At ${value}`, 'error').then(() => says('Done.')) },
  };

  it.each(PAIRINGS)('is masked again in every echo ($client client, $server server)', async (eras) => {
    const { call, say, masked, heard } = await setUp(RESTORE, { ...eras, script: { tools }, text });
    const [value = ''] = placeholdersIn(masked);
    const progress: Wire[] = [];

    const echoed = await say('crm_echo', { value });
    const error = await call('crm_fail', { value }).catch((thrown: Wire) => thrown);
    await call('crm_slow', { value }, { onprogress: (each: Wire) => progress.push(each) });
    await call('crm_log', { value }, { _meta: { 'io.modelcontextprotocol/logLevel': 'debug' } });

    expect(echoed).toMatch(new RegExp(`^Saw ${value}, MASKED_\\w+ and x${value}y\\.$`));
    expect(error).toMatchObject({
      message: expect.stringContaining(`No ${value} here`),
      data: { wanted: value },
    });
    expect(progress).toMatchObject([{ message: `At ${value}` }]);
    expect(JSON.stringify(heard('message'))).not.toContain('tr0ub4dor');
  });

  it.each([1, 1000])('is never seen by another plugin, of priority %d, or logged', async (priority) => {
    const hooks = { tool_pre_invoke: () => undefined, tool_post_invoke: () => undefined };
    const other = await startPlugin(hooks, { priority });
    const { say, masked, gateway, crm } = await setUp(RESTORE, {
      script: { tools },
      text,
      others: [other.resource],
    });
    other.seen.length = 0;

    await say('crm_echo', { value: placeholdersIn(masked)[0] });

    expect(crm.requests('tools/call').at(-1)?.text).toContain(PASSWORD);
    expect(other.seen).toHaveLength(2);
    expect(JSON.stringify([other.seen, gateway.logs])).not.toContain('tr0ub4dor');
  });

  it('does not go into a task, whose result would come in another call', async () => {
    const extensions = { 'io.modelcontextprotocol/tasks': {} };
    const server = await startBareServer(({ method }) => (method === 'tools/call' ? says(MAIL) : undefined), {
      extensions,
    });
    const gateway = await guarded({ upstreams: [{ name: 'crm', url: server.url }] }, [
      sensitiveData(RESTORE),
    ]);
    const ask = (args: object) =>
      askModern(
        `${gateway.url}/mcp`,
        'tools/call',
        { name: 'crm_tool', arguments: args },
        { user: 'ann', capabilities: { extensions } },
      );

    await ask({ to: (await ask({})).result.content[0].text });

    expect(server.requests('tools/call').map((each) => each.text.includes('/tasks'))).toEqual([true, false]);
  });
});

describe("a tenant's own sensitive_data beside the baseline's", () => {
  it("restores the placeholders of both, and masks neither's twice", async () => {
    const patterns = [{ kind: 'employee_id', class: 'personal', pattern: String.raw`EMP-\d{6}` }];
    const token = 'the-key-of-acme-0123456789';
    const others = [
      aTenant('acme', { apiKeys: [{ user: 'ann', ...fromSecret('acme', 'key') }] }),
      secret('acme', { key: token }),
      sensitiveData({ ...RESTORE, patterns }, { tenantRef: { name: 'acme' } }, 'own'),
    ];
    const text = `${MAIL} is EMP-123456`;
    const { gateway, crm } = await setUp(RESTORE, { others, text });
    const { say } = await connectClient('modern', `${gateway.url}/mcp`, { token });

    const masked = await say('crm_read');
    await say('crm_write', { text: masked });

    expect(masked).toMatch(/^MASKED_EMAIL_\w+ is MASKED_EMPLOYEE_ID_\w+$/);
    expect(crm.got).toEqual([{ text }]);
  });
});
