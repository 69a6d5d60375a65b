import { describe, expect, it } from 'vitest';
import { compileWellKnown } from '../../src/compile/well-known.ts';

const NOW = new Date('2030-08-31T23:00:00Z');
const CONTACT = 'Contact: mailto:security@example.com';
const EXPIRES = 'Expires: 2031-01-01T00:00:00Z';

const securityTxt = (text: string, now = NOW) => compileWellKnown({ securityTxt: text }, now);

function signed(...lines: string[]) {
  const signature = ['-----BEGIN PGP SIGNATURE-----', '', 'AAAA', '-----END PGP SIGNATURE-----'];
  return ['-----BEGIN PGP SIGNED MESSAGE-----', 'Hash: SHA256', '', ...lines, ...signature].join('\r\n');
}

describe('security.txt', () => {
  it('gets an Expires that holds still for a month, and then moves on', () => {
    const at = (time: string) => securityTxt(CONTACT, new Date(time)).files['security.txt'];

    expect(at('2030-08-01T00:00:00Z')).toBe(`${CONTACT}\nExpires: 2031-02-01T00:00:00Z\n`);
    expect(at('2030-08-31T23:59:59Z')).toBe(at('2030-08-01T00:00:00Z'));
    expect(at('2030-09-01T00:00:00Z')).toBe(`${CONTACT}\nExpires: 2031-03-01T00:00:00Z\n`);
  });

  it('keeps a written Expires, in any case', () => {
    const text = `# Ours\n${CONTACT}\nexpires: 2031-01-01T00:00:00z`;

    expect(securityTxt(text)).toEqual({ files: { 'security.txt': `${text}\n` }, problems: [] });
  });

  it('is left untouched when signed', () => {
    const text = signed('# {{DOMAIN}}', CONTACT, EXPIRES);

    expect(compileWellKnown({ securityTxt: text, domain: 'example.com' }, NOW)).toEqual({
      files: { 'security.txt': text },
      problems: [],
    });
  });

  it.each([
    [EXPIRES, 'Add a line such as "Contact:'],
    ['Contact: security@example.com', 'Line 1 needs a URI'],
    [`${CONTACT}\nPolicy: http://example.com`, 'Line 2 must use https://'],
    [`${CONTACT}\nWrite to us`, 'Line 2 is not a field'],
    [`${CONTACT}\nExpires: 2031-01-01T00:00:00+00:00Z`, 'Line 2 needs a time'],
    [`${CONTACT}\n${EXPIRES}\n${EXPIRES}`, 'Expires may appear only once'],
    [
      `${CONTACT}\nPreferred-Languages: en\nPreferred-Languages: de`,
      'Preferred-Languages may appear only once',
    ],
    [signed(CONTACT), 'A signed file cannot be added to'],
  ])('is refused as %j', (text, message) => {
    expect(securityTxt(text)).toEqual({
      files: {},
      problems: [{ severity: 'error', path: ['securityTxt'], message: expect.stringContaining(message) }],
    });
  });

  it.each([
    ['2029-01-01T00:00:00Z', 'has passed'],
    ['2035-01-01T00:00:00Z', 'more than a year ahead'],
  ])('is served with a warning when it expires at %s', (time, message) => {
    const { files, problems } = securityTxt(`${CONTACT}\nExpires: ${time}`);

    expect(files['security.txt']).toContain(time);
    expect(problems).toMatchObject([{ severity: 'warning', message: expect.stringContaining(message) }]);
  });
});

describe('templates', () => {
  it('are filled in every file', () => {
    const { files } = compileWellKnown(
      {
        domain: 'mcp.example.com',
        contactEmail: 'a$&b@example.com',
        robotsTxt: 'Sitemap: https://{{DOMAIN}}/map',
        securityTxt: `Contact: mailto:{{CONTACT_EMAIL}}\n${EXPIRES}`,
        customFiles: { 'ai.txt': '{{ DOMAIN }}' },
      },
      NOW,
    );

    expect(files).toEqual({
      'robots.txt': 'Sitemap: https://mcp.example.com/map',
      'security.txt': `Contact: mailto:a$&b@example.com\n${EXPIRES}\n`,
      'ai.txt': 'mcp.example.com',
    });
  });

  it('name the field that a variable lacks, and warn of an unknown one', () => {
    expect(compileWellKnown({ robotsTxt: '{{DOMAIN}} {{HOST}}' }, NOW).problems).toMatchObject([
      { severity: 'error', message: '{{DOMAIN}} has no value. Set wellKnown.domain.' },
      { severity: 'warning', message: expect.stringContaining('{{HOST}} is served as written') },
    ]);
  });
});

it.each([
  'robots.txt',
  'security.txt',
  'oauth-protected-resource',
  '../x',
  'a/b',
  '.hidden',
  '__proto__',
  'change-password',
])('refuses a custom file of plain text named %s', (name) => {
  expect(compileWellKnown({ customFiles: { [name]: 'text' } }, NOW)).toMatchObject({
    files: {},
    problems: [{ severity: 'error', path: ['customFiles', name] }],
  });
});
