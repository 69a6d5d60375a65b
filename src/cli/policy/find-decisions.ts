import { z } from 'zod';
import { decision } from '../../api/policy/decision.ts';
import { InspectionClient, InspectionError } from '../../net/inspection/client.ts';
import { existingKey } from '../../local/state.ts';
import { askWithToken, whyUnanswered } from '../shared/admin-client.ts';
import { CommandFailure } from '../shared/failure.ts';

const found = z.object({
  decisions: z.array(decision.extend({ replica: z.string().optional() })),
  /** The replicas that could not be asked. */
  unreachable: z.array(z.string()).default([]),
});
export type Found = z.infer<typeof found>;

/** Whoever can read the key of `hookgate run` is its owner. */
export async function findLocally(requestId: string, opsUrl: string, stateFolder: string): Promise<Found> {
  const key = await existingKey(stateFolder);
  if (key === undefined) {
    throw new CommandFailure(
      `\`hookgate run\` has left no key in ${stateFolder}. Give its --state-dir, or for a cluster --gateway or --console.`,
    );
  }
  try {
    return { decisions: await new InspectionClient(opsUrl, key).decisions({ requestId }), unreachable: [] };
  } catch (error) {
    if (error instanceof InspectionError) {
      const advice =
        error.status === 401 ? 'Give the --state-dir that the gateway runs with.' : 'Check --ops-url.';
      throw new CommandFailure(`${error.message} ${advice}`);
    }
    throw new CommandFailure(
      `No gateway answers at ${opsUrl} (${whyUnanswered(error)}). Give the opsUrl that it logged as --ops-url.`,
    );
  }
}

/** `link` may be the one that `hookgate run` prints, which holds its token. */
export function findInConsole(requestId: string, link: URL): Promise<Found> {
  const token = new URLSearchParams(link.hash.slice(1)).get('token') ?? process.env.HOOKGATE_TOKEN;
  const tokenAdvice =
    'Set HOOKGATE_TOKEN to a Kubernetes token, or give the whole link that `hookgate run` printed.';
  const server = { noun: 'console', flag: '--console', url: link.origin, token, tokenAdvice };
  return askWithToken(server, `/api/decisions/${encodeURIComponent(requestId)}`, found);
}
