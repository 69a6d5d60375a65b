// npm run bench -- [PART[:SECTION,...]]... [OPTION]...   With no part, all are run.
import { parseArgs } from 'node:util';
import { messageOf } from '../src/util/errors.ts';
import { FLAGS, optionsSchema, type Options } from './detection/options.ts';
import { machine } from './shared/report.ts';

/** A part prints its own tables. Given no sections, it runs them all. */
interface Part {
  run(sections: string[], options: Options): Promise<void>;
}

const PARTS: Record<string, () => Promise<Part>> = {
  gateway: () => import('./gateway/index.ts'),
  'in-process': () => import('./in-process/index.ts'),
  detection: () => import('./detection/index.ts'),
  definitions: () => import('./definitions/index.ts'),
};

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

function readArguments() {
  try {
    return parseArgs({ options: FLAGS, allowPositionals: true });
  } catch (error) {
    return fail(messageOf(error));
  }
}

const { positionals: given, values: flags } = readArguments();
const chosen = (given.length > 0 ? given : Object.keys(PARTS)).map((argument) => {
  const [name, sections] = argument.split(':');
  if (!Object.hasOwn(PARTS, name)) {
    fail(`There is no part named "${name}". Choose from: ${Object.keys(PARTS).join(', ')}.`);
  }
  return { name, sections: sections?.split(',') ?? [] };
});

const [flag] = Object.keys(flags);
if (flag && !chosen.some(({ name }) => name === 'detection'))
  fail(`Only the part detection takes --${flag}.`);
const options = optionsSchema.safeParse(flags);
if (!options.success) fail(options.error.issues[0].message);

console.log(machine());
for (const { name, sections } of chosen) await (await PARTS[name]()).run(sections, options.data);
