import { cpexPython } from '../../test/support/python.ts';
import { runSections } from '../shared/report.ts';
import { action } from './action.ts';
import { chain, limiter, scanners } from './against-cpex.ts';
import { growth } from './growth.ts';
import { hold } from './hold.ts';
import { startPeer } from './peer.ts';

export async function run(sections: string[]): Promise<void> {
  const cpex = startPeer(cpexPython(), 'cpex_peer.py');
  try {
    await runSections(
      {
        chain: () => chain(cpex),
        scanners: () => scanners(cpex),
        limiter: () => limiter(cpex),
        growth,
        hold,
        action,
      },
      sections,
    );
  } finally {
    cpex.stop();
  }
}
