import { describe, expect, it } from 'vitest';
import { uriMatcher } from '../../../src/gateway/auth/uri-matcher.ts';
import { canonicalUri, readingsOf } from '../../../src/util/uri.ts';
import { startServer } from '../../mcp/support.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { connectClient } from '../../support/mcp/clients.ts';
import { manifests, plugin } from '../../support/mcp/manifests.ts';

const FILE = 'file:///data/people.csv';
const PAGE = 'https://example.com/data/people.csv';
const SPELLINGS = {
  [FILE]: [
    'file:///data/./people.csv',
    'file://localhost/data/people.csv',
    'file://LOCALHOST/data/people.csv',
    'file:///data/%70eople.csv',
    'file:///data//people.csv',
    'file:////data/people.csv',
    'file:/data/people.csv',
    'FILE:///data/people.csv',
    'file:///data%2Fpeople.csv',
    'file:///data\\people.csv',
    'file:///other/../data/people.csv',
    'file:///other/%2e%2e/data/people.csv',
    'file:///data/peo\tple.csv',
    'file:///data/people.csv?x=1',
    'file:///data/people.csv#top',
    'file:///data/people.csv/',
    'file:///data/people.csv\x01',
  ],
  [PAGE]: [
    'HTTPS://EXAMPLE.com:443/data/people.csv',
    'https://jo@example.com./data/./%70eople.csv#top',
    'https://example.com//data/x/../people.csv',
    'https:example.com/data/people.csv',
    'https:///example.com:0000000000443/data/people.csv',
    'https://ｅxam\u00adple。com/data/people.csv',
  ],
};
const OTHERS = [
  'file:///data/people.csv.bak',
  'file:///data/cats.csv',
  'https://example.com:8443/data/cats.csv',
];

async function readerWith(spec: object, ...resources: object[]) {
  const run = (uri: string) => ({ text: `Hello from ${uri.length} characters` });
  const templates = Object.fromEntries(
    ['file', 'FILE', 'https', 'HTTPS'].map((each) => [`${each}:{+rest}`, { run }]),
  );
  const server = await startServer('modern', { templates });
  const gateway = await startTestGateway(
    manifests({ upstreams: [{ name: 'up', url: server.url }], ...spec }, ...resources),
  );
  const { client } = await connectClient('legacy', `${gateway.url}/mcp`);
  return (uri: string) =>
    client.readResource({ uri }).then(
      () => 'read',
      ({ message }: Error) => message,
    );
}

describe.each(Object.entries(SPELLINGS))('every spelling of %s', (plain, spellings) => {
  it('has the same canonical form', () => {
    expect(spellings.map(canonicalUri)).toEqual(spellings.map(() => plain));
  });

  const conditional = (hook: string, resource = plain) =>
    plugin('words', {
      builtin: 'deny_filter',
      hooks: [hook],
      config: { words: ['hello', 'data'] },
      conditions: [{ resources: [resource] }],
    });
  const filter = plugin('words', { builtin: 'deny_filter', config: { words: ['/data/people.csv'] } });

  it.each([
    ['a condition on the pre hook', {}, [conditional('resource_pre_fetch')]],
    ['a condition on the post hook', {}, [conditional('resource_post_fetch')]],
    ['a condition that is itself spelt otherwise', {}, [conditional('resource_post_fetch', spellings[1])]],
    [
      'a deny rule',
      { auth: { anonymous: true, rules: [{ effect: 'deny', resources: [plain] }, { effect: 'allow' }] } },
      [],
    ],
  ])('meets %s', async (_name, spec, resources) => {
    const read = await readerWith(spec, ...resources);

    for (const uri of [plain, ...spellings]) expect(await read(uri), uri).toMatch(/Blocked|access rules/);
    for (const uri of OTHERS) expect(await read(uri), uri).toBe('read');
  });

  it('meets deny_filter', async () => {
    const read = await readerWith({}, filter);

    for (const uri of spellings) expect(await read(uri), uri).toMatch(/Blocked/);
  });
});

describe('a URI that servers read in different ways', () => {
  const AMBIGUOUS = [
    'file:///data//../people.csv',
    'file:///data/a%2Fb/%2e./people.csv',
    'file://127.0.0.1/data/people.csv',
    `file:///data/${'a/../'.repeat(500)}people.csv`,
    'https://example.com/data//../people.csv',
    'https://other.example\\@example.com/data/people.csv',
  ];
  const WITH_QUERY = [`${PAGE}?`, `${PAGE}?download=1`, 'file:///x?/../data/people.csv'];
  const resources = [FILE, PAGE];

  it.each([
    [
      'a condition',
      {},
      [
        plugin('words', {
          builtin: 'deny_filter',
          config: { words: ['hello'] },
          conditions: [{ resources }],
        }),
      ],
    ],
    [
      'a deny rule',
      { auth: { anonymous: true, rules: [{ effect: 'deny', resources }, { effect: 'allow' }] } },
      [],
    ],
  ])('meets %s by any of them', async (_name, spec, plugins) => {
    const read = await readerWith(spec, ...plugins);

    // The others come first, so that their plan is in the cache.
    for (const uri of [...OTHERS, 'file://host/data/cats.csv']) expect(await read(uri), uri).toBe('read');
    for (const uri of [...AMBIGUOUS, ...WITH_QUERY])
      expect(await read(uri), uri).toMatch(/Blocked|access rules/);
  });

  it.each([
    ['deny_filter', { words: ['///data/people', '//example.com/data/people'] }],
    ['url_reputation', { blocked_patterns: ['//(example.com)?/data/people'], precise: true }],
  ])('meets %s by any of them', async (builtin, config) => {
    const read = await readerWith({}, plugin('filter', { builtin, config }));

    for (const uri of AMBIGUOUS) expect(await read(uri), uri).toMatch(/Blocked/);
    expect(await read('https://example.com/data/cats.csv')).toBe('read');
  });

  it('has the reading of a URL parser, whatever its pieces', () => {
    const starts = [
      'file:d/',
      'file:///',
      '\x1fFILE://localhost/',
      'https:\\h.:08443/',
      'http://0x7f.1/',
      'db://h/',
    ];
    const pieces = ['', 'a/', '/', '\\', '../', '%2E./', './', '%2f', '%5c', '\t', '%/', 'é'];
    const uris = [starts, pieces, pieces, pieces, ['z', 'z\0']].reduce((heads, tails) =>
      heads.flatMap((head) => tails.map((tail) => head + tail)),
    );

    const missed = uris.filter((uri) => {
      const parsed = URL.parse(uri);
      return parsed !== null && !readingsOf(uri).includes(canonicalUri(parsed.href));
    });

    expect(missed.slice(0, 5)).toEqual([]);
  });
});

it.each([
  ['https://*:*@*', 'https://jo:pw@example.com/a'],
  ['*admin@*', 'https://ADMIN@example.com/a'],
  ['https://*./*', 'https://example.com./a'],
  ['https://*?token=*', 'https://example.com/a?TOKEN=1'],
  ['https://example.com/*#admin', 'https://example.com/a#Admin'],
  ['file:///data/*?raw', 'file://localhost/data/a?raw'],
  ['*/../*', 'file:///data/../a'],
  ['https://bücher.example:443/*', 'https://xn--bcher-kva.example/a'],
])('the deny pattern %s matches %s, and no ordinary URI', (pattern, uri) => {
  const isDenied = uriMatcher([pattern], 'deny');

  expect([uri, FILE, PAGE].map(isDenied)).toEqual([true, false, false]);
});

it("meets url_reputation's blocked patterns, and cannot climb out of its allowed ones", async () => {
  const config = {
    blocked_patterns: ['example.com/data/people'],
    allowed_patterns: ['^https://example.com/open/'],
  };
  const read = await readerWith({}, plugin('urls', { builtin: 'url_reputation', config }));

  for (const uri of [...SPELLINGS[PAGE], 'https://example.com/open/../data/people.csv']) {
    expect(await read(uri), uri).toMatch(/Blocked pattern/);
  }
  expect(await read('https://example.com/open/example.com/data/people')).toBe('read');
});

it('keeps apart what differs in more than spelling', () => {
  const uris = [
    'db://shop/t?id=1',
    'db://shop/t?id=2',
    'db://shop/T',
    'db://shop/t#a',
    'db://shop/t',
    'db:shop/t',
  ];

  expect(new Set(uris.map(canonicalUri)).size).toBe(uris.length);
});
