import { canonicalJson } from '../../util/json.ts';

interface Closable {
  close(): Promise<void>;
}

/** Lets revisions with equal settings use one instance, which is closed when the last of them is done. */
export class Reusable<Settings, Instance extends Closable> {
  readonly #create: (settings: Settings) => Promise<Instance>;
  readonly #entries = new Map<string, { instance: Instance; users: number }>();

  constructor(create: (settings: Settings) => Promise<Instance>) {
    this.#create = create;
  }

  /** The lease ends when `owner` is disposed of. Revisions are built one at a time, so calls do not overlap. */
  async lease(settings: Settings, owner: AsyncDisposableStack): Promise<Instance> {
    const key = canonicalJson(settings);
    const entry = this.#entries.get(key) ?? { instance: await this.#create(settings), users: 0 };
    this.#entries.set(key, entry);
    entry.users += 1;
    owner.defer(async () => {
      entry.users -= 1;
      if (entry.users > 0) return;
      this.#entries.delete(key);
      await entry.instance.close();
    });
    return entry.instance;
  }
}
