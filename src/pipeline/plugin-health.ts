/** How a running plugin is doing. It outlives the chains that the plugin is part of. */
export class PluginHealth {
  /** How many of its answers this process is waiting for. */
  pending = 0;
  /** Why `onError: disable` switched it off. Absent while it is on. */
  disabledBecause: string | undefined;
  /** Mistakes seen in its results. The texts are fixed, so there are few. */
  readonly warnings = new Set<string>();
  #nextProbeAt = 0;

  disable(reason: string, recoveryMs: number): void {
    this.disabledBecause = reason;
    this.#nextProbeAt = Date.now() + recoveryMs;
  }

  /** A disabled plugin is given one call in each recovery period, to show that it works again. */
  admits(recoveryMs: number): boolean {
    if (this.disabledBecause === undefined) return true;
    if (Date.now() < this.#nextProbeAt) return false;
    this.#nextProbeAt = Date.now() + recoveryMs;
    return true;
  }
}
