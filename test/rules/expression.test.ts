import { describe, expect, it } from 'vitest';
import { parseJson } from '../../src/mcp/json.ts';
import { Budget } from '../../src/plugins/builtins/rules/expression/budget.ts';
import { expressionOf, expressionProblem } from '../../src/plugins/builtins/rules/expression/expression.ts';
import { variablesOf } from '../../src/plugins/builtins/rules/variables.ts';
import type { JsonObject } from '../../src/util/json.ts';

const NONE = 'no answer';

/** Arguments may be JSON text, so that a number keeps its spelling. */
function answer(source: string, args: object | string = {}, now = new Date('2026-03-29T00:30:00Z')) {
  const parsed = (typeof args === 'string' ? parseJson(args, 'keepLast') : args) as JsonObject;
  const caller = { user: 'ann', groups: ['interns'], scopes: [], claims: { level: 3 } };
  const variables = variablesOf({
    caller,
    target: { kind: 'tool', name: 't' },
    args: parsed,
    labels: [],
    now,
  });
  const truth = expressionOf(source).evaluate(variables, new Budget());
  return truth instanceof Error ? NONE : truth;
}

describe('numbers', () => {
  it.each(['900', '900.0', '9e2', '9.000E+2', '90000e-2'])('takes %s for 900', (amount) => {
    const tests = [
      '> 500',
      '== 900',
      '== 900.0',
      'in [900, 1.5]',
      '* 100 == 90000',
      '% 2 == 0',
      '/ 8 == 112.5',
    ];
    for (const test of tests) expect(answer(`args.amount ${test}`, `{"amount":${amount}}`), test).toBe(true);
  });

  it('tells apart long ids that round to one double', () => {
    expect(answer('args.id == 9007199254740993', '{"id":9007199254740993}')).toBe(true);
    expect(answer('args.id == 9007199254740993', '{"id":9007199254740992}')).toBe(false);
  });

  it('finds a number that no double holds above a limit', () => {
    expect(answer('args.amount > 500', '{"amount":1e999}')).toBe(true);
  });
});

describe('an argument that is missing or of another type', () => {
  const VALUES = [900, '900', true, 'true', null, ['/hr/a'], { a: 1 }];
  const TESTS: [string, unknown[]][] = [
    ['args.x > 500', [900]],
    ['args.x == 900', [900]],
    ['args.x != 900', [900]],
    ['args.x in [900]', [900]],
    ['args["x"] + 1 > 5', [900]],
    ['args.x == true', [true]],
    ['args.x', [true]],
    ['!args.x', [true]],
    ['args.x ? true : false', [true]],
    ['args.x == "/hr/a"', ['900', 'true']],
    ['!(args.x in ["a", "b"])', ['900', 'true']],
    ['args.x in {"a": 1}', ['900', 'true']],
    ['args.x.startsWith("/hr")', ['900', 'true']],
    ['args.x.matches("^/hr")', ['900', 'true']],
    ['isUnder(args.x, "hr")', ['900', 'true']],
    ['args.x == [1]', []],
    ['1 in args.x', []],
    ['args.x[0] == "a"', [VALUES[5]]],
    ['has(args.x.force)', [VALUES[6]]],
    ['args.x.exists(p, p == 1)', []],
  ];

  it.each(TESTS)('gives %s no answer', (source, fitting) => {
    expect(answer(source, {})).toBe(NONE);
    expect(VALUES.filter((x) => answer(source, { x }) !== NONE)).toEqual(fitting);
  });

  it('can be asked for', () => {
    expect(answer('has(args.force) && args.force')).toBe(false);
    expect(answer('args.x != null && args.x > 1', { x: null })).toBe(false);
    expect(answer('args.x in [null, "a"]', { x: 'b' })).toBe(false);
    expect(answer('type(args.x) == string', { x: 1 })).toBe(false);
  });

  it('does not matter where the rest decides', () => {
    expect(answer('args.x > 1 && "staff" in caller.groups')).toBe(false);
  });

  it('cannot hide behind NaN, or behind a name in another case', () => {
    expect(answer('double(args.x) > 500.0', { x: 'nan' })).toBe(NONE);
    expect(answer('args.x / args.y > 1', { x: 0, y: 0 })).toBe(NONE);
    expect(answer('args.amount > 500', { amount: 1, Amount: 900 })).toBe(NONE);
    expect(answer('has(args.o.force) && args.o.force', { o: { FORCE: true } })).toBe(NONE);
    expect(answer('"skip" in args', { ſkip: true })).toBe(NONE);
  });

  it('takes constructor and __proto__ as ordinary names', () => {
    const args = '{"constructor":1,"__proto__":{"x":2}}';
    expect(answer('args.constructor == 1 && args["__proto__"].x == 2 && !has(args.x)', args)).toBe(true);
  });
});

describe('isUnder', () => {
  it.each([
    ['/docs', true],
    ['/docs/', true],
    ['//docs///a', true],
    ['/hr/../docs/a', true],
    ['/docs/100% sure.md', true],
    ['/docs/a%20b', true],
    ['/docs/a\\b', true],
    ['/docs/..a', true],
    ['file:///docs/a', true],
    ['file://localhost/docs/./a', true],
    ['/docs-old/a', false],
    ['/docs/../hr/a', false],
    ['/docs/..', false],
    ['/docs//../hr', false],
    ['/', false],
    ['file:///docs/%2e%2e/hr', false],
    ['https://example.com/docs/a', false],
    ['C:\\docs\\a', false],
    ['/docs/..\\hr', NONE],
    ['/docs/%2e%2e/hr', NONE],
    ['/docs/..%2fhr', NONE],
    ['/docs/%252e%252e/hr', NONE],
    ['/%64ocs/a', NONE],
    ['/DOCS/a', NONE],
    ['/docs/.. ', NONE],
    ['/docs/a\0', NONE],
    ['docs/a', NONE],
    ['~/docs', NONE],
    ['xy://../docs/a', NONE],
    ['file:///../hr/a', NONE],
    ['C:/../hr/a', NONE],
    [' /docs/a', NONE],
    ['', NONE],
  ])('of %j and /docs is %s', (path, expected) => {
    expect(answer('isUnder(args.path, "/docs")', { path })).toBe(expected);
  });

  it.each([
    ['docs/a', 'docs', true],
    ['./docs/a', 'docs/', true],
    ['src/a', 'docs', false],
    ['../docs/a', 'docs', NONE],
    ['/repo/docs/a', 'docs', NONE],
    ['c:/docs/a', 'C:\\docs', true],
    ['C:\\docs\\..\\hr', 'C:\\docs', false],
    ['/a', '/', true],
    ['~/../docs/a', 'docs', NONE],
    ['/données/100%.md', '/données', true],
    ['s3://bucket/docs/a', 's3://bucket/docs', true],
    ['s3://other/docs/a', 's3://bucket/docs', false],
    ['/docs/a', 'file:///docs', true],
  ])('of %j and %j is %s', (path, folder, expected) => {
    expect(answer('isUnder(args.path, args.folder)', { path, folder })).toBe(expected);
  });
});

describe('hosts and addresses', () => {
  it.each([
    ['https://example.com/a', true],
    ['HTTPS://API.Example.COM.:8443?x', true],
    ['https://ann:pw@example.com', true],
    ['https://notexample.com', false],
    ['https://example.com.evil.test', false],
    ['https://example.com@evil.test', false],
    ['https://evil.test/#@example.com', false],
    ['https://evil.test\\@example.com', NONE],
    ['https://a@evil.test@example.com', NONE],
    ['https://evil.test\t.example.com', NONE],
    ['https:example.com', NONE],
    ['example.com/a', NONE],
  ])('%j is in example.com: %s', (url, expected) => {
    expect(answer('inDomain(hostOf(args.url), "example.com")', { url })).toBe(expected);
    expect(answer('inDomain(args.url, "example.com")', { url })).toBe(expected);
  });

  it.each([
    ['ann@Example.com', true],
    ['Ann Lee <ann@example.com>', true],
    ['ann@evil.test', false],
    ['ann@example.com <x@evil.test>', NONE],
    ['x@evil.test, ann@example.com', NONE],
    ['x@evil.test\nann@example.com', NONE],
    ['"x@evil.test"@example.com', NONE],
    ['x%evil.test@example.com', NONE],
    ['ann', NONE],
  ])('%j is at example.com: %s', (to, expected) => {
    expect(answer('domainOf(args.to) == "example.com"', { to })).toBe(expected);
  });

  it.each([
    ['10.1.2.3', true],
    ['0x0a.1', true],
    ['167772161', true],
    ['::ffff:10.0.0.1', true],
    ['[::ffff:a00:1]', true],
    ['11.0.0.1', false],
    ['2001:db8::1', false],
    ['example.com', NONE],
  ])('%j is in 10.0.0.0/8: %s', (ip, expected) => {
    expect(answer('inCidr(args.ip, "10.0.0.0/8")', { ip })).toBe(expected);
    expect(answer('inCidr(args.ip, "::ffff:10.0.0.0/104")', { ip })).toBe(expected);
    expect(answer('isAddress(args.ip)', { ip })).toBe(expected !== NONE);
  });
});

it('tells the time in a zone, across a change of clocks', () => {
  const later = new Date('2026-03-29T01:30:00Z');
  expect(answer('localTime(now, "Europe/Berlin") == "01:30"')).toBe(true);
  expect(answer('localTime(now, "Europe/Berlin") == "03:30"', {}, later)).toBe(true);
  expect(answer('now.getHours("Asia/Kolkata") == 6 && now.getDayOfWeek("America/St_Johns") == 6')).toBe(true);
});

it('counts a text in code points, and a list or a map in items', () => {
  const args = { s: 'a😀é', l: [1, 2], m: { a: 1 } };
  expect(
    answer('size(args.s) == 3 && args.l.size() == 2 && size(args.m) == 1 && size(b"ab") == 2', args),
  ).toBe(true);
  expect(answer('size(args.n) > 1', { n: 12 })).toBe(NONE);
});

describe('cost', () => {
  const items = (length: number) => Array.from({ length }, (_, index) => index);

  it('ends nested loops, and lets a plain one finish', () => {
    const nested = 'args.l.exists(a, args.l.exists(b, args.l.exists(c, a + b + c < 0)))';
    expect(answer(nested, { l: items(5) })).toBe(false);
    expect(answer(nested, { l: items(150) })).toBe(NONE);
    expect(answer('args.l.exists(a, a < 0)', { l: items(5000) })).toBe(false);
  });

  it('ends a text that doubles again and again', () => {
    const doubled = items(16).reduce((inner) => `cel.bind(s, s + s, ${inner})`, 's.contains("b")');
    expect(answer(`cel.bind(s, args.s, ${doubled})`, { s: 'a'.repeat(10_000) })).toBe(NONE);
  });

  it.each(['args.s.contains(args.t)', 'args.s.indexOf(args.t) >= 0', 'size(args.s.split(args.t)) > 1'])(
    'ends the search for a long text in another by %s',
    (source) => {
      const half = 'a'.repeat(25_000);
      expect(answer(source, { s: half.repeat(4), t: `${half}b${half}` })).toBe(NONE);
      expect(answer(source, { s: half.repeat(4), t: 'b'.repeat(1000) })).toBe(false);
    },
  );

  it('counts the failures that `||` goes on after', () => {
    const failing = `args.l.all(x, ${'x > "" || '.repeat(200)}true)`;
    expect(answer(failing, { l: items(1) })).toBe(true);
    expect(answer(failing, { l: items(200) })).toBe(NONE);
  });

  it('matches a pattern that would make a backtracking engine hang', () => {
    expect(answer('args.s.matches("^(a+)+$")', { s: `${'a'.repeat(100_000)}!` })).toBe(false);
  });
});

it.each([
  ['args.amount >', 'line 1, column 14', 'Unexpected token'],
  ['args.a > 1 &&\n  "x" in caller.grups', 'line 2, column 17', 'grups'],
  ['arg.amount > 1', 'line 1, column 1', 'Unknown variable: arg'],
  ['caller.user', 'line 1, column 1', 'true or false'],
  ['caller.user == 1', 'line 1, column 1', 'no such overload'],
  ['isBelow(args.p, "/a")', 'line 1, column 1', 'isBelow'],
  ['args.s.matches("(?=a)")', 'line 1, column 16', 'regexp'],
  ['args.s.matches(args.p)', 'line 1, column 16', 'Write the pattern out'],
  ['inCidr(args.ip, "10.0.0.0")', 'line 1, column 17', 'not a range'],
  ['inDomain(args.u, "*.example.com")', 'line 1, column 18', 'not a host name'],
  ['now.getHours("Berlin") > 9', 'line 1, column 14', 'not a time zone'],
  ['args.l.exists(labels, labels == 1)', 'line 1, column 15', 'is taken'],
  ['args.l.join(args.s) == ""', 'line 1, column 1', 'not offered'],
])('reports the slip in %j', (source, position, cause) => {
  expect(expressionProblem(source)).toContain(`At ${position} of the expression`);
  expect(expressionProblem(source)).toContain(cause);
});
