// npm run bench -- [PART[:SECTION,...]]...   With no part, all are run.
import { machine } from './shared/report.ts';

/** A part prints its own tables. Given no sections, it runs them all. */
interface Part {
  run(sections: string[]): Promise<void>;
}

const PARTS: Record<string, () => Promise<Part>> = {
  gateway: () => import('./gateway/index.ts'),
  'in-process': () => import('./in-process/index.ts'),
};

const given = process.argv.slice(2);
const chosen = (given.length > 0 ? given : Object.keys(PARTS)).map((argument) => {
  const [name, sections] = argument.split(':');
  if (!Object.hasOwn(PARTS, name)) {
    console.error(`There is no part named "${name}". Choose from: ${Object.keys(PARTS).join(', ')}.`);
    process.exit(1);
  }
  return { load: PARTS[name], sections: sections?.split(',') ?? [] };
});

console.log(machine());
for (const { load, sections } of chosen) await (await load()).run(sections);
