const SERVING_COMMANDS = new Set(['run', 'gateway', 'operator', 'sidecar']);

/** V8 sizes its heap for the machine. On a large one it would let garbage take up 300 MB. */
const HEAP_SETTINGS = { '--max-semi-space-size': 8, '--heap-growing-percent': 30 };

/** Our settings, less those that the user has made. */
function missingHeapFlags(given: readonly string[]): string[] {
  const written = given.join(' ').replaceAll('_', '-');
  return Object.entries(HEAP_SETTINGS)
    .filter(([flag]) => !written.includes(flag))
    .map(([flag, value]) => `${flag}=${value}`);
}

/**
 * V8 reads the young generation's size only as it starts, so a serving command starts Node again in this same
 * process. Returns only if there is no need, or no way.
 */
export function restartWithSmallHeap(): void {
  const { argv, execArgv, execPath, env } = process;
  // A channel to a parent would not survive, and Windows has no execve.
  if (!SERVING_COMMANDS.has(argv[2] ?? '') || process.channel || process.platform === 'win32') return;
  const flags = missingHeapFlags([...execArgv, env.NODE_OPTIONS ?? '']);
  if (flags.length > 0) process.execve?.(execPath, [execPath, ...flags, ...execArgv, ...argv.slice(1)], env);
}
