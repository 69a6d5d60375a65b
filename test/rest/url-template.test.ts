import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ArgumentError, UrlTemplate } from '../../src/gateway/upstreams/rest/url-template.ts';
import { seeded } from '../support/seeded.ts';

const RUNS = 3000;
const SETTINGS = seeded(20_260_728, RUNS);
const ORIGIN = 'https://api.example';
const AWKWARD = [
  '.',
  '..',
  '/',
  '\\',
  '?',
  '#',
  '&',
  '=',
  '@',
  ':',
  ';',
  '%',
  '%2e',
  '%2F',
  ' ',
  '\r\n',
  '{b}',
  '$&',
];
const unit = fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }));
const value = fc.string({ unit, maxLength: 4 });
const segment = fc.constantFrom('v1', '{a}', '{b}', '{a}{b}', '.{a}', '{a}.json', '{a}.{b}');

function filled(template: UrlTemplate, args: Record<string, string>) {
  try {
    return template.fill(new Map(Object.entries(args)), []);
  } catch (error) {
    if (error instanceof ArgumentError) return undefined;
    throw error;
  }
}

describe('a URL template', () => {
  it('keeps every value inside its own segment or parameter, or refuses it', async () => {
    let accepted = 0;
    const property = fc.property(
      fc.array(segment, { minLength: 1, maxLength: 3 }),
      value,
      value,
      (segments, a, b) => {
        const template = new UrlTemplate({ path: `/${segments.join('/')}`, query: ['fixed=1', 'q={b}'] });
        const target = filled(template, { a, b });
        if (target === undefined) return;
        accepted += 1;

        const url = new URL(target, ORIGIN);
        const wanted = segments.map((each) =>
          each.replaceAll(/\{(a|b)\}/g, (_slot, name) => (name === 'a' ? a : b)),
        );
        expect(target).toMatch(/^\/[!-~]*$/);
        expect([url.origin, url.hash]).toEqual([ORIGIN, '']);
        expect(url.pathname.split('/').slice(1).map(decodeURIComponent)).toEqual(wanted);
        expect([...url.searchParams]).toEqual([
          ['fixed', '1'],
          ['q', b],
        ]);
        // As a server sees it that decodes before it resolves.
        expect(decodeURIComponent(url.pathname).split(/[/\\]/)).not.toContain('..');
      },
    );

    await fc.assert(property, SETTINGS);
    expect(accepted).toBeGreaterThan(RUNS / 3);
  });

  it.each(['a..b', '.profile', '...', 'group/project', '100%', 'jo@example.com', '日本'])(
    'takes %s',
    (id) => {
      const template = new UrlTemplate({ path: '/x/{id}', query: [] });

      expect(filled(template, { id })).toBe(`/x/${encodeURIComponent(id)}`);
    },
  );
});
