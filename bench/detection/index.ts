import { printTable, runSections } from '../shared/report.ts';
import { Dice } from '../shared/writers.ts';
import type { Case } from './cases/case.ts';
import { crmRecords } from './cases/crm.ts';
import { gitleaksKinds } from './cases/gitleaks-kinds.ts';
import { internationalPhones, nationalPhones } from './cases/phones.ts';
import { commonSecrets } from './cases/secrets.ts';
import { cpu, growth } from './cpu.ts';
import type { Figure } from './figures.ts';
import { ordinaryFiles } from './files/index.ts';
import type { Options } from './options.ts';
import { startOurs } from './ours.ts';
import { createPeers, type Peer } from './peers/index.ts';
import { recall } from './recall.ts';
import type { Scanner } from './scanner.ts';

function printFigures(figures: Figure[], ours: Scanner[], peers: Peer[], seed: number): void {
  const rows = figures.map(({ label, required, cells }) => [
    label,
    required,
    ...ours.map(({ name }) => cells.get(name) ?? '–'),
    ...peers.map(({ name, hasFailed }) => (hasFailed ? 'not installed' : (cells.get(name) ?? '–'))),
  ]);
  const names = [...ours, ...peers].map(({ name }) => name);
  printTable(`Detection, with seed ${seed}`, ['', 'Goal', ...names], rows);
}

export async function run(sections: string[], options: Options): Promise<void> {
  const ours = await startOurs();
  const { secretlint, gitleaks, presidio } = createPeers();
  const peers: Peer[] = [secretlint, gitleaks, presidio];
  const compared = options['no-peers'] ? [] : peers;
  const figures: Figure[] = [];
  // Each set of cases has its own, so that it is the same whichever sections run.
  const dice = () => new Dice(options.seed);

  async function started(...wanted: Peer[]): Promise<Scanner[]> {
    const scanners = wanted.filter((peer) => compared.includes(peer)).map((peer) => peer.get());
    return (await Promise.all(scanners)).filter((scanner) => scanner !== undefined);
  }

  async function measure(label: string, required: string, cases: Case[], beside: Peer[]): Promise<void> {
    const scanners = [...ours, ...(await started(...beside))];
    figures.push(await recall({ label, required }, cases, scanners, options.list));
  }

  async function kindsOfGitleaks(): Promise<void> {
    const [label, required] = ['Secrets of the kinds that gitleaks knows', '80%'];
    const installed = await gitleaks.get();
    if (installed === undefined) {
      figures.push({ label: `${label} (it is not installed)`, required, cells: new Map() });
      return;
    }
    const cases = await gitleaksKinds(installed, dice());
    const kinds = new Set(cases.map(({ values }) => values[0].kind));
    console.log(`\ngitleaks confirmed cases for ${kinds.size} of its ${installed.rules.length} rules.`);
    await measure(label, required, cases, [secretlint, gitleaks]);
  }

  async function phones(): Promise<void> {
    await measure('International phones with spaces', '95%', internationalPhones(dice()), [presidio]);
    await measure('National phones after "phone"', '82%', nationalPhones(dice()), [presidio]);
  }

  async function files(): Promise<void> {
    figures.push(...(await ordinaryFiles([...ours, ...(await started(...peers))], options)));
  }

  try {
    await runSections(
      {
        secrets: () => measure('Common secret formats', '95%', commonSecrets(dice()), [secretlint, gitleaks]),
        gitleaks: kindsOfGitleaks,
        phones,
        crm: () => measure('Personal fields of a CRM record', '90%', crmRecords(dice()), [presidio]),
        files,
        cpu: async () => void figures.push(...(await cpu(await started(secretlint)))),
        growth: async () => void figures.push(...(await growth())),
      },
      sections,
    );
    printFigures(figures, ours, compared, options.seed);
  } finally {
    await Promise.all([...ours, ...peers].map(async (each) => each.stop?.()));
  }
}
