// Looks for the values of a namespace's Secrets wherever a person without the right to read Secrets could see them.
import { getJson, kubectl, OPERATOR_NAMESPACE, type Printed } from './harness/index.ts';

/** A shorter value, such as a word to block, could be in a log by chance. */
const SHORTEST_MARKED = 8;
/** The operator's own Secrets also hold names, certificates and config. */
const GENERATED_SECRET_KEYS = new Set(['password', 'key', 'tls.key']);
const READABLE_KINDS = 'hookgate,configmaps,events,pods,deployments,jobs,services';

/** The parts of a value that would each give it away. */
function tellingParts(value: string): string[] {
  if (value.includes('PRIVATE KEY-----')) return [value.split('\n')[2] ?? value];
  if (value.includes('CERTIFICATE-----')) return [];
  const password = decodeURIComponent(URL.parse(value)?.password ?? '');
  return [value, value.trim(), password].filter((part) => part.length >= SHORTEST_MARKED);
}

/** As text, and as base64 at each of the three offsets that it can have within a longer text. */
function spellingsOf(value: string): string[] {
  const encoded = [0, 1, 2].map((skipped) => {
    const bytes = Buffer.from(value).subarray(skipped);
    return bytes.subarray(0, bytes.length - (bytes.length % 3)).toString('base64');
  });
  return [value, ...encoded];
}

/** What a pod has logged, and what it shows on its ops port if it has one. */
async function outputsOf({ metadata, status }: Printed): Promise<[string, string][]> {
  const { namespace, name } = metadata;
  const logs = (...flags: string[]) =>
    // A container that never started, or never restarted, has no such log.
    kubectl(['logs', '--namespace', namespace, name, '--all-containers', ...flags]).catch(() => '');
  const page = (path: string) =>
    fetch(`http://${status.podIP}:9090${path}`, { signal: AbortSignal.timeout(10_000) })
      .then((reply) => reply.text())
      .catch(() => '');

  const hasRestarted = status.containerStatuses?.some(({ restartCount }: Printed) => restartCount > 0);
  const outputs: [string, string][] = [
    [`the log of ${name}`, (await logs()) + (hasRestarted ? await logs('--previous') : '')],
  ];
  if (status.phase !== 'Running') return outputs;
  return [
    ...outputs,
    [`the metrics of ${name}`, await page('/metrics')],
    [`the status of ${name}`, await page('/status')],
  ];
}

export class LeakSearch {
  readonly #namespace: string;
  /** Says for each value which Secret had it. */
  readonly #sources = new Map<string, string>();

  constructor(namespace: string) {
    this.#namespace = namespace;
  }

  /** Keeps a Secret's values, which must not leak even after it has changed or gone. Other objects are passed over. */
  remember({ kind, metadata, data = {}, stringData = {} }: Printed): void {
    if (kind !== 'Secret') return;
    const isGenerated = metadata.labels?.['app.kubernetes.io/managed-by'] === 'hookgate';
    for (const key of Object.keys({ ...data, ...stringData })) {
      if (isGenerated && !GENERATED_SECRET_KEYS.has(key)) continue;
      const value = stringData[key] ?? Buffer.from(data[key], 'base64').toString();
      for (const part of tellingParts(value)) this.#sources.set(part, `${metadata.name}.${key}`);
    }
  }

  /** Each leak as "secret.key is in place", and the places that were read, by name. */
  async search(): Promise<{ leaks: string[]; places: Map<string, string> }> {
    for (const secret of (await getJson(this.#namespace, 'secrets')).items) this.remember(secret);
    const { items } = await getJson(this.#namespace, READABLE_KINDS);
    const operators = (await getJson(OPERATOR_NAMESPACE, 'pods')).items;
    const pods = [...items.filter(({ kind }: Printed) => kind === 'Pod'), ...operators];

    const places = new Map<string, string>([
      ...items.map((item: Printed) => [`${item.kind} ${item.metadata.name}`, JSON.stringify(item)]),
      ...(await Promise.all(pods.map(outputsOf))).flat(),
    ]);
    const leaks = [...this.#sources].flatMap(([value, source]) => {
      const spellings = spellingsOf(value);
      const found = [...places].filter(([, text]) => spellings.some((spelling) => text.includes(spelling)));
      return found.map(([place]) => `${source} is in ${place}`);
    });
    return { leaks: [...new Set(leaks)], places };
  }
}
