/** Counts the work that still needs a chain, so that its plugins are stopped only afterwards. */
export class Holds {
  #count = 0;
  #released: PromiseWithResolvers<void> | undefined;

  /** Returns the function that ends the hold. Calling that twice does no harm. */
  take(): () => void {
    let held = true;
    this.#count += 1;
    return () => {
      if (!held) return;
      held = false;
      this.#count -= 1;
      if (this.#count > 0) return;
      this.#released?.resolve();
      this.#released = undefined;
    };
  }

  async allReleased(): Promise<void> {
    while (this.#count > 0) {
      this.#released ??= Promise.withResolvers();
      await this.#released.promise;
    }
  }
}
