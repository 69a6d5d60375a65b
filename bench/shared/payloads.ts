import { code, Dice, nonLatin, prose, record, type Writer } from './writers.ts';

export const SIZES = { '100 B': 100, '1 KB': 1000, '100 KB': 100_000, '1 MB': 1_000_000 };
export const KINDS = ['prose', 'JSON', 'code', 'non-Latin'] as const;
export type Kind = (typeof KINDS)[number];

/** Every planted address ends in this, and nothing else in a payload holds it. */
export const ADDRESS_DOMAIN = '@example.org';
/** What `pii_filter` writes in its place. */
export const MASK = '[REDACTED]';

const BYTES_PER_ADDRESS = 1000;
const POOL_BYTES = 4_000_000;
const MOST_VARIANTS = 256;

const WRITERS: Record<Kind, Writer> = { prose, JSON: record, code, 'non-Latin': nonLatin };

/** Writing a pool takes longer than most measurements. */
const pools = new Map<string, string>();

/** A text of exactly `bytes` bytes of UTF-8, with one e-mail address for each kilobyte or part of one. */
function payload(kind: Kind, bytes: number, seed: number): string {
  const dice = new Dice(seed);
  const count = Math.ceil(bytes / BYTES_PER_ADDRESS);
  const sizes = Array.from({ length: count }, (_, at) => Math.floor((bytes + at) / count));
  if (kind !== 'JSON') return sizes.map((size) => passage(WRITERS[kind], size, dice)).join('');
  // Each page leaves room for the comma or bracket after it, and the first for the bracket before it.
  return `[${sizes.map((size, at) => page(size - (at === 0 ? 2 : 1), dice)).join(',')}]`;
}

/** Different texts of one kind and size, to be sent in turn. They are flat strings, as a parser gives them. */
export function payloads(kind: Kind, bytes: number): string[] {
  const count = Math.min(MOST_VARIANTS, Math.max(2, Math.floor(POOL_BYTES / bytes)));
  const write = () => JSON.stringify(Array.from({ length: count }, (_, seed) => payload(kind, bytes, seed)));
  const name = `${bytes} ${kind}`;
  if (!pools.has(name)) pools.set(name, write());
  return JSON.parse(pools.get(name)!);
}

export function isMasked(text: string): boolean {
  return text.includes(MASK) && !text.includes(ADDRESS_DOMAIN);
}

function address(dice: Dice): string {
  return `${dice.pick(['ann', 'bo.li', 'carmen', 'dev'])}${dice.below(1000)}${ADDRESS_DOMAIN}`;
}

function passage(write: Writer, bytes: number, dice: Dice): string {
  const planted = ` ${address(dice)} `;
  const before = dice.below(bytes - planted.length);
  return filled(write, before, dice) + planted + filled(write, bytes - planted.length - before, dice);
}

function page(bytes: number, dice: Dice): string {
  const owner = address(dice);
  const items: string[] = [];
  const json = (summary: string) =>
    `{"owner":"${owner}","items":[${items.join(',')}],"summary":"${summary}"}`;
  while (json('').length <= bytes) items.push(record(dice));
  items.pop();
  return json(filled(prose, bytes - json('').length, dice).replaceAll('\n', ' '));
}

function filled(write: Writer, bytes: number, dice: Dice): string {
  let text = '';
  while (Buffer.byteLength(text) < bytes) text += write(dice);
  const cut = Buffer.from(text)
    .toString('utf8', 0, bytes)
    .replace(/\ufffd+$/, '');
  return cut + ' '.repeat(bytes - Buffer.byteLength(cut));
}
