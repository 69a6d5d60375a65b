import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { FileError } from '../../src/util/decode.ts';
import { globMatcher } from '../../src/util/glob.ts';
import { parseDocuments } from '../../src/manifests/yaml/documents.ts';
import { importFile, toYaml } from '../../src/import/import-file.ts';
import { checkManifests } from '../../src/compile/check-manifests.ts';
import { JsonError, parseJson } from '../../src/mcp/json.ts';
import { isRequest, isResponse, serialize, toMessage } from '../../src/mcp/jsonrpc.ts';
import { readEvents } from '../../src/mcp/sse.ts';
import { parseRate } from '../../src/plugins/builtins/rate-limiter/rate.ts';
import { Glob } from '../../src/plugins/modules/glob.ts';
import { manifestsFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aTenant, keyOf, yamlOf } from '../support/objects.ts';
import { seeded } from '../support/seeded.ts';

/** Text made of these pieces, which are parted by `|`. */
const textOf = (pieces: string, maxLength = 8) =>
  fc.string({ unit: fc.constantFrom(...pieces.split('|')), maxLength, size: 'max' });
const asJson = (value: unknown) => JSON.parse(JSON.stringify(value));
const AWKWARD = 'no|y|0|1|_|.|e|x|-|+|:| |#|\n|\t|"|<<|~|*|&|!|é|__proto__|constructor';
const anyValue = fc
  .jsonValue({ maxDepth: 3, stringUnit: fc.constantFrom(...AWKWARD.split('|')) })
  .map(asJson);

function unless<Value>(Refusal: new (...args: never[]) => Error, read: () => Value) {
  try {
    return { value: read() };
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

it('takes any text for JSON exactly when JSON.parse does, with the same value', async () => {
  const agrees = fc.property(textOf('{|}|[|]|,|:|"|"a"|"a":|\\|\\"|-|0|1|.|e|null| '), (text) => {
    const read = unless(JsonError, () => JSON.parse(JSON.stringify(parseJson(text, 'keepLast'))));
    expect(read).toEqual(unless(SyntaxError, () => JSON.parse(text)));
  });

  await fc.assert(agrees, seeded(1, 1000));
});

it('takes a JSON-RPC message for one kind only, and passes on what it understood', async () => {
  const member = (...likely: unknown[]) =>
    fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...likely) }, anyValue);
  const members = {
    jsonrpc: member('2.0'),
    id: member(0, 'a', null),
    method: member('tools/call'),
    params: member({ name: 'a' }, JSON.parse('{"__proto__":{"name":"b"}}')),
    result: member({}),
    error: member({ code: 1, message: 'no' }, null),
    Method: member('ping'),
  };
  const kinds = new Set<string>();
  const isUnambiguous = fc.property(fc.record(members, { requiredKeys: ['jsonrpc'] }), (given) => {
    const message = toMessage(parseJson(JSON.stringify(given), 'refuse'));
    if (message === undefined) return;
    const passedOn = JSON.parse(serialize(message));
    kinds.add([isResponse(message), isRequest(message)].join());

    expect(given.jsonrpc).toBe('2.0');
    expect(Object.keys(passedOn).filter((key) => /^(method|result|error)$/i.test(key))).toHaveLength(1);
    expect(isRequest(message)).toBe('method' in given && 'id' in given);
    expect(JSON.stringify(passedOn.params)).toBe(
      isResponse(message) ? undefined : JSON.stringify(given.params),
    );
    expect(serialize(toMessage(passedOn)!)).toBe(serialize(message));
  });

  await fc.assert(isUnambiguous, seeded(2, 500));
  expect(kinds.size).toBe(3);
});

it('finds the same events in any stream, wherever it is cut', async () => {
  const eventsIn = (...chunks: Buffer[]) => Array.fromAsync(readEvents(Readable.from(chunks), 1000));
  const stream = textOf('data:|data: é|data|event: e|id: 1|:|\n|\n\n|\r|\r\n|😀|\uFEFF', 12);
  const isSame = fc.asyncProperty(stream, fc.nat(), fc.nat(), async (text, a, b) => {
    const bytes = Buffer.from(text);
    const [first, second] = [a, b].map((at) => at % (bytes.length + 1)).toSorted((x, y) => x - y);
    const chunks = [bytes.subarray(0, first), bytes.subarray(first, second), bytes.subarray(second)];
    expect(await eventsIn(...chunks)).toEqual(await eventsIn(bytes));
  });

  await fc.assert(isSame, seeded(3, 300));
});

it('matches both kinds of glob as a regular expression would', async () => {
  const agrees = fc.property(
    textOf('a|b|😀|*|?|[ab]|[!a]|[a-c]', 5),
    textOf('a|b|c|😀|?|\n', 5),
    (glob, text) => {
      const whole = (source: string) => new RegExp(`^${source.replaceAll('*', '.*')}$`, 'su').test(text);
      expect(new Glob(glob).matches(text)).toBe(whole(glob.replaceAll('?', '.').replaceAll('[!', '[^')));
      expect(globMatcher([glob])(text)).toBe(whole(glob.replaceAll(/[?[\]]/g, '\\$&')));
    },
  );

  await fc.assert(agrees, seeded(4, 1000));
});

it('reads a rate as written, and none with anything else in it', async () => {
  const units = Object.entries({ s: 1, SEC: 1, second: 1, m: 60, Min: 60, minute: 60, h: 3600, hour: 3600 });
  const count = fc.oneof(fc.nat(3), fc.integer({ min: 999_998, max: 1_000_002 }), fc.nat());
  const stray = fc.constantFrom('-', '.', ',', '/', 'x', '_', '٣', '\0');
  const isExact = fc.property(
    count,
    textOf(' |\t', 1),
    fc.constantFrom(...units),
    stray,
    fc.nat(),
    (written, gap, [unit, seconds], extra, place) => {
      const text = `${gap}${written}${gap}/${gap}${unit}${gap}`;
      const at = place % (text.length + 1);
      const isInRange = written >= 1 && written <= 1_000_000;
      expect(parseRate(text)).toEqual(isInRange ? { count: written, windowMs: seconds * 1000 } : undefined);
      expect(parseRate(text.slice(0, at) + extra + text.slice(at))).toBeUndefined();
    },
  );

  await fc.assert(isExact, seeded(5, 500));
});

describe('YAML', () => {
  it('that we print is read back as it was, with no doubt, in every dialect', async () => {
    const survives = fc.property(anyValue, (value) => {
      for (const dialect of ['kubectl', 'python', 'yaml-1.2'] as const) {
        const [read] = parseDocuments(toYaml([{ value }]), dialect);
        expect([JSON.stringify(read?.value), read?.ambiguities]).toEqual([JSON.stringify({ value }), []]);
      }
    });

    const easilyMisread = ['-_1', '0X1F', '0o17', '+0o7', '0B1', '1_0e1', ' \n'];
    const examples = easilyMisread.map((text): [unknown] => [{ [text]: text }]);
    await fc.assert(survives, { ...seeded(6, 200), examples });
  });

  it("is refused with a line, or has the value that the parser's own conversion gives", async () => {
    const text = textOf('a: |b: |<<: |&x |&z |*x |*z |{|}|[|]|, |- |\n|\n  |1|{a: 1}|__proto__: ', 12);
    const agrees = fc.property(text, (written) => {
      const [read] = unless(FileError, () => parseDocuments(written))?.value ?? [];
      if (read === undefined || read.ambiguities.length > 0) return;
      expect(read.value).toEqual(parse(written, { merge: true, logLevel: 'error' }));
    });

    await fc.assert(agrees, seeded(7, 500));
  });
});

describe('a file with any one value replaced', () => {
  function pathsIn(value: unknown): string[][] {
    if (typeof value !== 'object' || value === null) return [];
    return Object.entries(value).flatMap(([key, item]) => [
      [key],
      ...pathsIn(item).map((path) => [key, ...path]),
    ]);
  }

  function spoilt(sample: object) {
    return fc.tuple(fc.constantFrom(...pathsIn(sample)), anyValue).map(([path, value]) => {
      const copy = structuredClone(sample);
      path.slice(0, -1).reduce((owner, key) => Reflect.get(owner, key), copy)[path.at(-1) as never] =
        value as never;
      return copy;
    });
  }

  it('is compiled, or gets errors that have a line', async () => {
    const restTools = [
      { name: 'get', url: 'https://api.example.com/{id}', queryMapping: { a: 'b' }, allowlist: ['a'] },
    ];
    const sample = asJson([
      aGateway({
        auth: { apiKeys: [keyOf('ci')] },
        upstreams: [{ name: 'up', url: 'http://up/mcp' }],
        restTools,
      }),
      aPlugin('rate', {
        builtin: 'rate_limiter',
        config: { by_user: '5/m' },
        tenantOverridable: ['config.by_user'],
      }),
      aPlugin('guard', { external: { grpc: { target: 'guard:1' } }, conditions: [{ tools: ['a*'] }] }),
      aTenant('acme', { plugins: [{ name: 'rate', config: { by_user: '1/m' } }] }),
    ]);
    const workloadAddress = () => ({ host: '127.0.0.1', port: 1, mtls: false });
    const isExplained = fc.property(spoilt(sample), (objects) => {
      const manifests = manifestsFromYaml(yamlOf(...(objects as object[])));
      const { notices } = checkManifests(manifests, { target: 'local', now: new Date(0), workloadAddress });
      for (const { line, message } of notices)
        expect([line > 0, message]).toEqual([true, expect.stringMatching(/\w/)]);
    });

    await fc.assert(isExplained, seeded(8, 50));
  });

  it('is imported, or gets an error', async () => {
    const samples = [
      ...['test/import/config.yaml', 'test/rest/openapi.yaml'].map((file) =>
        parse(readFileSync(file, 'utf8')),
      ),
      {
        name: 'a',
        request_type: 'GET',
        url: 'https://a/{b}',
        headers: { c: 'd' },
        input_schema: { type: 'object' },
      },
      {
        name: 'a',
        version: '1.0',
        requires: [{ name: 'b', version: '>=1' }],
        permissions: ['db.*'],
        env: { A: 'b' },
      },
      {
        tenancy: { enabled: true, default_tenant: 'a' },
        services: { databases: { a: { type: 'postgresql', url: 'b' } } },
      },
    ];
    const isExplained = fc.property(fc.oneof(...samples.map(spoilt)), (file) => {
      const { documents, remarks } = importFile(Buffer.from(stringify(file)), { gateway: 'main', env: {} });
      expect(documents.length + remarks.length).toBeGreaterThan(0);
    });

    await fc.assert(isExplained, seeded(9, 50));
  });
});
