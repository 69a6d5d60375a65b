let coming: Promise<void> | undefined;

/**
 * Resolves once every socket that is ready has been read, with no wait. Calls that go on from here take each
 * step together, while its code is in the processor's caches. One by one, the kernel's work in between evicts it.
 */
export function endOfTurn(): Promise<void> {
  return (coming ??= new Promise((resolve) => {
    setImmediate(() => {
      coming = undefined;
      resolve();
    });
  }));
}
