// What a plugin can count on wherever it runs. Arguments are JSON text, so that no test rounds a number itself.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ACCESS_TOKEN, LOCAL, OVER_MCP, RUNTIMES, startRuntimes, type Runtime } from './runtimes.ts';

let runtimes: Awaited<ReturnType<typeof startRuntimes>>;
beforeAll(async () => {
  runtimes = await startRuntimes();
});
afterAll(() => runtimes.close());

const NUMBERS = {
  '5000': 5000,
  '5000.0': 5000,
  '5e3': 5000,
  '5000.50': 5000.5,
  '-0': 0,
  '1e-400': 0,
  '1e400': Number.MAX_VALUE,
  '-1e400': -Number.MAX_VALUE,
  '9007199254740993': 2 ** 53,
  '0.1000000000000000000001': 0.1,
};
const ALL_NUMBERS = `[${Object.keys(NUMBERS).join(',')}]`;
/** They round to one double. */
const [ID_A, ID_B, ID_C] = ['1234567890123456781', '1234567890123456782', '1234567890123456783'];
const row = (id: string, name: string, text = 'secret') => `{"id":${id},"name":"${name}","text":"${text}"}`;

describe.each(RUNTIMES)('a plugin that runs as %s', (runtime) => {
  const call = (args: string) => runtimes.call(runtime, args);
  const isAmong = (group: readonly Runtime[]) => group.includes(runtime);

  it('reads a definition, with its mentions and upstream but no caller, and holds the tool back', async () => {
    await expect.poll(() => runtimes.heldWith(runtime)).toBe(`${runtime}-held.5.rest_tool.echo.nobody`);
  });

  describe('numbers', () => {
    it('sees a number however it is written, in arguments and in results', async () => {
      const { report } = await call(`{"list":${ALL_NUMBERS}}`);

      const list = Object.values(NUMBERS).map((value) => `number ${value}`);
      expect([report?.args, report?.result]).toEqual([{ list }, { list }]);
    });

    it('blocks an amount by its value', async () => {
      for (const [amount, value] of Object.entries(NUMBERS)) {
        const { sent } = await call(`{"do":"limit","amount":${amount}}`);
        expect([amount, sent === undefined]).toEqual([amount, value > 1000]);
      }
    });

    it.each(['nothing', 'mask', 'clone', 'inPlace'])('leaves all digits alone, by %s', async (edit) => {
      const args = (text: string) =>
        `{"do":"${edit}","text":"${text}","list":${ALL_NUMBERS},"map":{"a":5.0,"b":5,"c":${ID_A},"d":${ID_B}}}`;

      const expected = args(edit === 'nothing' ? 'secret' : '***');
      expect(await call(args('secret'))).toMatchObject({ sent: expected, received: expected });
    });

    it.each([
      ['reverse', `[1.0,2.50,${ID_A}]`, `{"rows":[${ID_A},2.50,1.0]}`],
      ['prepend', `[${ID_A},${ID_B},1.0]`, `{"rows":["new",${ID_A},${ID_B},1.0]}`],
      ['wrap', `[${ID_A},${ID_B},1.0]`, `{"wrapped":[${ID_A},${ID_B},1.0]}`],
      ['reverse', `[[${ID_A},"a"],[${ID_B},"b"]]`, `{"rows":[[${ID_B},"b"],[${ID_A},"a"]]}`],
      [
        'dropFirst',
        `[${row(ID_A, 'a')},${row(ID_B, 'b')},${row(ID_C, 'c')}]`,
        `{"rows":[${row(ID_B, 'b', '***')},${row(ID_C, 'c', '***')}]}`,
      ],
    ])('keeps the digits of what it moves, by %s of %s', async (edit, rows, expected) => {
      expect((await call(`{"do":"${edit}","rows":${rows}}`)).sent).toBe(expected);
    });

    it('keeps the digits of a copy, and writes its own numbers plainly', async () => {
      const copied = await call(`{"do":"copy","id":${ID_A},"ratio":5.0}`);
      expect(parseKeepingDigits(copied.sent)).toEqual({ id: ID_A, copy: ID_A, limit: '5', ratio: '5.0' });

      expect((await call('{"do":"double","amount":2.50}')).sent).toBe('{"amount":5}');
    });
  });

  describe('payloads', () => {
    it('sees odd keys and strings, and passes them on', async () => {
      const odd = String.raw`{"__proto__":{"admin":true},"constructor":null,"toJSON":"x","rawJSON":"1","":[[],{}],"a.b":"é😀\u0000\n\"\\${'\u2028'}"}`;
      const { sent, received, report } = await call(`{"do":"mask","text":"secret","odd":${odd}}`);

      const expected = `{"do":"mask","text":"***","odd":${odd}}`;
      expect([sent, received]).toEqual([expected, expected]);
      expect(Object.entries(report?.args.odd ?? {})).toEqual([
        ['__proto__', { admin: 'boolean true' }],
        ['constructor', 'object null'],
        ['toJSON', 'string x'],
        ['rawJSON', 'string 1'],
        ['', [[], {}]],
        ['a.b', 'string é😀\0\n"\\\u2028'],
      ]);
    });

    it('passes on half a surrogate pair beside its edit', async () => {
      const args = (text: string) => String.raw`{"do":"mask","text":"${text}","half":"a\ud83d"}`;
      expect((await call(args('secret'))).sent).toBe(args('***'));
    });

    it('changes nothing by writing to its copy', async () => {
      const args = '{"do":"mutate","text":"secret"}';
      expect((await call(args)).sent).toBe(args);
    });

    it('has its edit written as JSON would write it', async () => {
      const { sent } = await call('{"do":"beyondJson"}');
      expect(sent).toBe('{"when":"1970-01-01T00:00:00.000Z","nan":null,"list":[null,null]}');
    });
  });

  describe('verdicts', () => {
    it.each(['blockBare', 'blockInFull'])('words a block as in process, for %s', async (verdict) => {
      const args = `{"do":"${verdict}"}`;
      const [own, reference] = [await call(args), await runtimes.call('in-process', args)];

      expect(own.sent).toBeUndefined();
      expect(own.error?.data.plugin_error_code).toBe(verdict === 'blockBare' ? 'BLOCKED' : 'TOO_MUCH');
      expect(JSON.stringify(own.error).replaceAll(runtime, 'in-process')).toBe(
        JSON.stringify(reference.error),
      );
    });

    it('does not block by a violation alone', async () => {
      expect((await call('{"do":"objectOnly"}')).sent).toBe('{"do":"objectOnly"}');
    });

    it.each([
      ['throw', 'PLUGIN_ERROR'],
      // The server finds this one, and the gateway takes no error code from a server.
      ['misspell', isAmong(LOCAL) ? 'PLUGIN_INVALID_RESULT' : 'PLUGIN_ERROR'],
      ['wrongType', 'PLUGIN_INVALID_RESULT'],
    ])('stops the call, and quotes nothing, on %s', async (fault, code) => {
      const { sent, error } = await call(`{"do":"${fault}","text":"secret"}`);

      expect(sent).toBeUndefined();
      expect(error?.data.plugin_error_code).toBe(code);
      expect(JSON.stringify(error)).not.toContain('secret');
    });
  });

  describe('context', () => {
    it('knows the caller, and that both hooks are of one request', async () => {
      const caller = { user: 'acme', tenantId: 'acme', serverId: 'echo', attempt: 0, isSameRequest: true };
      expect((await call('{}')).report?.caller).toEqual(caller);
    });

    it('keeps its state for the post hook, and not for the next call', async () => {
      const first = await call('{"do":"remember","value":{"n":[5.0,"é",null]}}');
      const second = await call('{}');

      expect(first.report?.kept).toEqual(Array(3).fill({ n: ['number 5', 'string é', 'object null'] }));
      expect(second.report?.kept).toEqual(Array(3).fill('undefined undefined'));
    });

    it('sees no subject and no header without a capability', async () => {
      const { report } = await call('{}');
      expect([report?.subject, report?.headers]).toEqual([undefined, undefined]);
      expect(report?.everything).not.toContain('blue');
    });

    // CPEX's protocol has a place for the subject only over MCP, and none for the request's headers.
    it('sees what its capabilities reveal, as far as its protocol carries that', async () => {
      const { report } = await runtimes.call(runtime, '{}', { isCapable: true });

      const subject = { id: 'acme', type: 'user', roles: [], permissions: [] };
      expect(report?.subject).toEqual(isAmong([...LOCAL, ...OVER_MCP]) ? subject : undefined);
      expect(report?.headers?.['x-team']).toBe(isAmong(LOCAL) ? 'blue' : undefined);
    });

    // In process, the program itself says which headers there are.
    it.skipIf(runtime === 'in-process')('sees no credential, even with read_headers', async () => {
      const { report } = await runtimes.call(runtime, '{}', { isCapable: true });

      expect(report?.everything).toContain(`echo_${runtime}-capable`);
      expect(report?.everything).not.toContain(ACCESS_TOKEN);
      expect(report?.everything).not.toContain('acme-key');
    });
  });
});

/** A flat map of numbers, each as its text. */
function parseKeepingDigits(json = '') {
  return JSON.parse(json.replaceAll(/:([\d.]+)/g, ':"$1"'));
}
