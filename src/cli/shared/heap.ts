const SERVING_COMMANDS = new Set(['run', 'gateway', 'operator', 'sidecar']);

/** Each of our flags, by the name under which a user may have set it. */
const V8_FLAGS = {
  // V8 sizes its heap for the machine. On a large one it would let garbage take up 300 MB.
  'max-semi-space-size': '--max-semi-space-size=8',
  'heap-growing-percent': '--heap-growing-percent=30',
  // In a first burst, each call's objects look long-lived. V8 would put them in the old generation from then on.
  'allocation-site-pretenuring': '--no-allocation-site-pretenuring',
  // Under a first burst of calls the middle compiler queues up 40 MB of work, which is never given back.
  maglev: '--no-maglev',
};
/** Otherwise glibc keeps, for each of V8's compiler threads, the most that it ever needed. */
const ALLOCATOR_SETTINGS = { MALLOC_ARENA_MAX: '1' };

/** Our settings, less those that the user has made. */
function missingHeapFlags(given: readonly string[]): string[] {
  const written = given.join(' ').replaceAll('_', '-');
  return Object.entries(V8_FLAGS)
    .filter(([name]) => !written.includes(name))
    .map(([, flag]) => flag);
}

/**
 * These settings are read only as a program starts, so a serving command starts Node again in this same
 * process. Returns only if there is no need, or no way.
 */
export function restartWithSmallHeap(): void {
  const { argv, execArgv, execPath, env } = process;
  // A channel to a parent would not survive, and Windows has no execve.
  if (!SERVING_COMMANDS.has(argv[2] ?? '') || process.channel || process.platform === 'win32') return;
  const flags = missingHeapFlags([...execArgv, env.NODE_OPTIONS ?? '']);
  if (flags.length === 0 && env.MALLOC_ARENA_MAX !== undefined) return;
  const command = [execPath, ...flags, ...execArgv, ...argv.slice(1)];
  process.execve?.(execPath, command, { ...ALLOCATOR_SETTINGS, ...env });
}
