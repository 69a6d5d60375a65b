import type { Dice } from '../../shared/writers.ts';
import type { Gitleaks, Rule } from '../peers/gitleaks.ts';
import { importPackage } from '../peers/npm.ts';
import { caseOf, isMasked, marked, type Case } from './case.ts';
import { NAMED, UNNAMED } from './text-contexts.ts';

const DRAWS_OF_A_RULE = 10;
const CASES_OF_A_RULE = 4;
/** How much longer than its least a repetition with no limit gets. */
const MOST_REPEATS = 24;

interface RandExp {
  max: number;
  randInt(least: number, most: number): number;
  gen(): string;
}

/** A text that matches a rule, and the secret that gitleaks reports in it. */
interface Draw {
  rule: Rule;
  text: string;
  secret: string;
}

/** Go's syntax as JavaScript's. Flags are dropped: a match in the written case is a match in any case. */
function inJavaScript(pattern: string): string {
  return pattern
    .replaceAll('(?i)', '')
    .replace(/\(\?(?:-?[is]:|P<\w+>)/g, '(?:')
    .replaceAll('[:alnum:]', 'A-Za-z0-9')
    .replaceAll('\\z', '$');
}

/** A lone `.`, as in a host name, nearly always means a dot. Any other character there makes a value that nobody has. */
function withPlainDots(pattern: string): string {
  const escapeClassOrDot = /\\.|\[(?:\\.|[^\]\\])*\]|\.(?![*+?{])/g;
  return pattern.replace(escapeClassOrDot, (part) => (part === '.' ? '\\.' : part));
}

async function draw(gitleaks: Gitleaks, dice: Dice): Promise<Draw[]> {
  const randexp = await importPackage<{ default: new (pattern: string) => RandExp }>('randexp', '0.5.3');
  const matches = gitleaks.rules.flatMap((rule) => {
    if (rule.regex === undefined) return [];
    const generator = new randexp.default(withPlainDots(inJavaScript(rule.regex)));
    generator.max = MOST_REPEATS;
    generator.randInt = (least, most) => least + dice.below(most - least + 1);
    // Some rules want a keyword that their pattern does not hold.
    const heading = `# ${rule.keywords.join(' ')}\n\n`;
    return Array.from({ length: DRAWS_OF_A_RULE }, () => ({ rule, text: heading + generator.gen() }));
  });
  const outcomes = await gitleaks.scan(matches);
  return matches.flatMap(({ rule, text }, at) => {
    const found = outcomes[at].masks.find(({ kind }) => kind === rule.id);
    return found ? [{ rule, text, secret: text.slice(found.start, found.end) }] : [];
  });
}

/** From the hardest to the easiest: with no name, under a name that a person would give it, and as it was drawn. */
function placings({ rule, text, secret }: Draw, dice: Dice): Case[] {
  const value = marked(secret);
  const words = (name: string) => name.replace(/[^a-z0-9]+/g, ' ').trim();
  const texts = [
    dice.pick(UNNAMED)(value, ''),
    dice.pick(NAMED)(value, words(rule.id)),
    dice.pick(NAMED)(value, words(`${rule.keywords[0]} key`)),
    text.replace(secret, () => value),
  ];
  return texts.map((each) => caseOf(each, [rule.id], rule.regex?.replaceAll('\\', '')));
}

/** Values drawn from the installed rules. A case is kept only if gitleaks finds that value in it by that rule. */
export async function gitleaksKinds(gitleaks: Gitleaks, dice: Dice): Promise<Case[]> {
  const candidates = (await draw(gitleaks, dice)).flatMap((drawn) =>
    placings(drawn, dice).map((placed, ease) => ({ placed, ease })),
  );
  const outcomes = await gitleaks.scan(candidates.map(({ placed }) => placed));
  const confirmed = candidates.filter(({ placed }, at) => {
    const [value] = placed.values;
    const masks = outcomes[at].masks.filter(({ kind }) => kind === value.kind);
    return isMasked(placed.text, value, { blocked: false, masks });
  });
  const byRule = Map.groupBy(confirmed, ({ placed }) => placed.values[0].kind);
  return [...byRule.values()].flatMap((ofRule) =>
    ofRule
      .toSorted((one, other) => one.ease - other.ease)
      .slice(0, CASES_OF_A_RULE)
      .map(({ placed }) => placed),
  );
}
