import { Readable } from 'node:stream';
import { InspectionClient, InspectionError, type Send } from '../../net/inspection/client.ts';
import { objectKey, type ObjectName } from '../../kube/objects.ts';
import { readBody } from '../../net/body.ts';
import { READ_DECISIONS, type InspectionRight, type Replicas, type UserAccess } from '../access.ts';
import { chooseGateway } from '../choose-gateway.ts';
import { ApiError } from '../failure.ts';
import { visibilityFor, type VisibilityFilter } from './visibility.ts';

type Ask<Answer> = (client: InspectionClient, replica: string) => Promise<Answer>;

const MAX_ANSWER_BYTES = 16 * 1024 * 1024;

/** A replica runs its owner's code, and must not be able to fill the operator's memory. */
const sendBounded: Send = async (url, init) => {
  const response = await fetch(url, { ...init, redirect: 'error' });
  const body = Readable.from(response.body ?? [], { objectMode: false });
  const bytes = await readBody(body, MAX_ANSWER_BYTES).finally(() => body.destroy());
  return { status: response.status, text: async () => bytes.toString() };
};

/** Asks the replicas of one Gateway for a caller who has been allowed to. Their token never goes to a replica. */
export class Inspector {
  readonly gateway: string;
  readonly visibility: VisibilityFilter;
  readonly #replicas: { name: string; client: InspectionClient }[];

  constructor(gateway: ObjectName, { key, replicas }: Replicas, visibility: VisibilityFilter) {
    this.gateway = objectKey(gateway);
    this.visibility = visibility;
    this.#replicas = replicas.map(({ name, opsUrl }) => ({
      name,
      client: new InspectionClient(opsUrl, key, sendBounded),
    }));
  }

  /** Asks every replica, for data that each keeps separately. Those that do not answer are named, to show that the result is partial. */
  async askAll<Item>(ask: Ask<Item[]>): Promise<{ items: Item[]; unreachable: string[] }> {
    const answers = await Promise.all(
      this.#replicas.map(({ name, client }) => ask(client, name).catch(() => undefined)),
    );
    const silent = this.#replicas.filter((_replica, index) => answers[index] === undefined);
    return { items: answers.flatMap((answer) => answer ?? []), unreachable: silent.map(({ name }) => name) };
  }

  /** Asks replicas in turn until one answers. */
  async askOne<Answer>(ask: Ask<Answer>): Promise<Answer> {
    let detail = 'No replica of this Gateway answers. The overview says why it is not Ready.';
    for (const { name, client } of this.#replicas.slice(0, 3)) {
      try {
        return await ask(client, name);
      } catch (error) {
        if (!(error instanceof InspectionError)) continue;
        const message = this.visibility.text(error.message);
        if (error.status === 400) throw new ApiError(422, message);
        detail = `Replica ${name} cannot answer. ${message}`;
      }
    }
    throw new ApiError(503, detail);
  }
}

export async function inspectorFor(
  access: UserAccess,
  gateway: ObjectName,
  right: InspectionRight,
): Promise<Inspector | undefined> {
  const replicas = await access.replicas(gateway, right);
  return replicas && new Inspector(gateway, replicas, await visibilityFor(access, gateway));
}

/** The inspector of the Gateway that a request names. It throws if the caller lacks the right. */
export async function inspect(
  access: UserAccess,
  wanted: string | undefined,
  right = READ_DECISIONS,
): Promise<Inspector> {
  const gateway = await chooseGateway(access, wanted);
  const inspector = await inspectorFor(access, gateway, right);
  if (inspector !== undefined) return inspector;
  const resource = right.subresource === undefined ? 'gateways' : `gateways/${right.subresource}`;
  const needed = `${right.verb} ${resource} in namespace ${gateway.namespace}`;
  throw new ApiError(403, `This needs the right to ${needed}. Ask for a Role that has it.`);
}
