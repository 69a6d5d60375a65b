import type { LoadFailure } from '../../api/replica-status.ts';
import type { Compiled } from '../../compile/compile.ts';
import { waiting, type NotReady } from '../outcome.ts';
import type { Fleet, Replica } from './fleet.ts';

const isOutdated = (replica: Replica, template: string): boolean =>
  replica.template !== undefined && replica.template !== template;

/** What a pod that is about to be replaced cannot load says nothing against a version. */
export function failuresOfCurrentPods({ replicas }: Fleet, template: string): LoadFailure[] {
  return replicas.flatMap((replica) =>
    isOutdated(replica, template) ? [] : (replica.status?.failures ?? []),
  );
}

/**
 * During an upgrade, an old pod may not understand an edit, and then takes no part of the config. Such edits are
 * withheld until that pod has gone. Their last good versions are published instead, less the access that they
 * take away, so that the pod still gets revocations.
 */
export class OutdatedReplicas {
  /** By version. */
  readonly #withheld = new Map<string, { replica: string; reason: NotReady }>();

  reasonFor(version: string): NotReady | undefined {
    return this.#withheld.get(version)?.reason;
  }

  /** `template` is that of the pods that the Gateway should have. Says whether other versions are withheld now. */
  review(fleet: Fleet, template: string, { outcomes }: Compiled, canWait: (id: string) => boolean): boolean {
    const outdated = fleet.serving.filter((replica) => isOutdated(replica, template));
    let hasChanged = false;
    for (const [version, { replica }] of this.#withheld) {
      if (!outdated.some(({ name }) => name === replica)) hasChanged = this.#withheld.delete(version);
    }

    for (const { name, status } of outdated) {
      if (status === undefined) continue;
      const loaded = new Set(status.versions);
      const failures = new Map(status.failures.map(({ version, message }) => [version, message]));
      for (const [id, { current }] of outcomes) {
        if (current === undefined || this.#withheld.has(current.version) || !canWait(id)) continue;
        // The pod does not say which entry it cannot read, so it could be any that it lacks.
        const cause =
          failures.get(current.version) ?? (loaded.has(current.version) ? undefined : status.configError);
        if (cause === undefined) continue;
        const message = `It waits until pod ${name}, of an earlier version, has been replaced. ${cause}`;
        this.#withheld.set(current.version, { replica: name, reason: waiting('ConfigNotLoaded', message) });
        hasChanged = true;
      }
    }
    return hasChanged;
  }
}
