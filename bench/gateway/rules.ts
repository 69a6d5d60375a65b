// What the rules built-in adds to a call.
import { aPlugin } from '../../test/support/objects.ts';
import { printTable, withSpread } from '../shared/report.ts';
import { ratio } from '../shared/rounds.ts';
import type { Upstream } from './contenders.ts';
import { startHookgate } from './hookgate.ts';
import { measure, type Paths } from './targets.ts';
import { column } from './throughput.ts';

const moreArguments = { path: '/docs/guide/intro.md', amount: 120, url: 'https://api.example.com/v1' };

/** None of them fires. */
const TESTS = [
  '"interns" in caller.groups && !isUnder(args.path, "/public")',
  '!isUnder(args.path, "/docs")',
  'args.amount > 500',
  '!inDomain(args.url, "example.com")',
  'has(args.force) && args.force',
  'size(args.text) > 100000',
  'args.text.contains("DROP TABLE")',
  'caller.tenant in ["globex", "initech"]',
  'tool.annotations.readOnlyHint',
  'now.getFullYear() < 2020',
];

const MATCHING = TESTS.map((when, index) => ({
  name: `matching-${index}`,
  tools: ['echo'],
  when,
  effect: 'deny',
}));
const OTHERS = Array.from({ length: 1000 }, (_, index) => ({
  name: `other-${index}`,
  tools: [`other_${index}_*`],
  when: `args.amount > ${index}`,
  effect: 'deny',
}));

const POLICIES = {
  'No rules': [],
  // Two processes of one build differ a little, and this shows by how much.
  'No rules, in another process': [],
  'Ten rules that match': MATCHING,
  'A thousand rules that do not match': OTHERS,
};

export async function rules(upstream: Upstream): Promise<void> {
  await using all = new AsyncDisposableStack();
  const paths: Paths = {};
  for (const [name, list] of Object.entries(POLICIES)) {
    const plugins =
      list.length === 0 ? [] : [aPlugin('policy', { builtin: 'rules', config: { rules: list } })];
    paths[name] = {
      upstream,
      contender: { ...all.use(await startHookgate(upstream, { plugins })), moreArguments },
    };
  }
  const floods = await measure(paths, 31);
  const [baseline, ...others] = Object.keys(paths);
  const rows = others.map((name) => [
    name,
    withSpread(ratio(column(floods[name], 'cpu'), column(floods[baseline], 'cpu'))),
  ]);
  printTable('CPU a call, with an API key and the chain', ['Policy', 'Against no rules'], rows);
}
