const PYTHON_LEVELS = new Map([
  ['warning', 'warn'],
  ['critical', 'error'],
]);

/** Our spelling of a log level that may be written as for Python, such as `WARNING`. */
export function ourLevel(written: string): string {
  const level = written.trim().toLowerCase();
  return PYTHON_LEVELS.get(level) ?? level;
}
