import { execFileSync } from 'node:child_process';
import { onPath } from '../../test/support/programs.ts';
import { runSections } from '../shared/report.ts';
import { startUpstream } from './contenders.ts';
import { external } from './external.ts';
import { proveRepliesAreChecked } from './flood.ts';
import { memory, startUp } from './footprint.ts';
import { fairness, latency } from './latency.ts';
import { rules } from './rules.ts';
import { eras, targets } from './targets.ts';
import { burst, connections, crowd, peers, sizes, USUAL_LOAD, workers } from './throughput.ts';

/** The sections that need more than wrk. */
const PROGRAMS: Record<string, string[]> = { peers: ['nginx', 'redis-server'] };

export async function run(sections: string[]): Promise<void> {
  const chosen = sections.length > 0 ? sections : Object.keys(PROGRAMS);
  const programs = ['wrk', ...chosen.flatMap((name) => PROGRAMS[name] ?? [])];
  if (process.platform !== 'linux' || !programs.every(onPath)) {
    console.error(`This part needs Linux, and these on the path: apt-get install ${programs.join(' ')}`);
    process.exit(1);
  }
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });

  await using upstream = await startUpstream();
  await proveRepliesAreChecked(upstream, USUAL_LOAD);
  const measures = Object.entries({
    targets,
    eras,
    peers,
    crowd,
    rules,
    sizes,
    connections,
    burst,
    latency,
    fairness,
    external,
    workers,
    memory,
    startUp,
  });
  await runSections(
    Object.fromEntries(measures.map(([name, measure]) => [name, () => measure(upstream)])),
    sections,
  );
}
