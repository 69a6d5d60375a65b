import type { ShadowObserver, ShadowReport } from '../../pipeline/observer.ts';

/** Shadows read tool definitions while their revision is built, but are counted only from when it serves. */
export class EarlyShadowReports {
  readonly #observer: ShadowObserver;
  #kept: ShadowReport[] | undefined = [];

  constructor(observer: ShadowObserver) {
    this.#observer = observer;
  }

  readonly add: ShadowObserver = (report) => {
    if (this.#kept === undefined) this.#observer(report);
    else this.#kept.push(report);
  };

  release(): void {
    for (const report of this.#kept ?? []) this.#observer(report);
    this.#kept = undefined;
  }
}
