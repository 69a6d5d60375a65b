const CONSTRAINT = /^(>=|<=|==|!=|[<>^~])?\s*v?(\d+)(?:\.(\d+))?(?:\.(\d+))?$/;

/** Each `!=` doubles the length of the range. */
const MAX_CONSTRAINTS = 6;

/** Xcore takes the parts that are missing for 0. */
export function fullVersion(written: string): string {
  const [, operator, major, minor = '0', patch = '0'] = CONSTRAINT.exec(written) ?? [];
  return major === undefined || operator !== undefined ? written : `${major}.${minor}.${patch}`;
}

/** The npm ranges of which one has to hold. */
function alternativesOf(constraint: string): string[] | undefined {
  const [, operator = '==', major, minor = '0', patch = '0'] = CONSTRAINT.exec(constraint.trim()) ?? [];
  if (major === undefined) return undefined;
  const version = `${major}.${minor}.${patch}`;
  if (operator === '==') return [version];
  if (operator === '!=') return [`<${version}`, `>${version}`];
  // To npm, a caret on 0.2.0 stops short of 0.3.0.
  return [operator === '^' && major === '0' ? `>=${version} <1.0.0` : operator + version];
}

/** The npm range that admits the same releases as Xcore's constraints. Undefined if they cannot be read. */
export function npmRange(constraints: string): string | undefined {
  if (constraints.trim() === '*') return '*';
  const parts = constraints.split(',');
  if (parts.length > MAX_CONSTRAINTS) return undefined;
  let ranges = [''];
  for (const part of parts) {
    const alternatives = alternativesOf(part);
    if (alternatives === undefined) return undefined;
    ranges = ranges.flatMap((range) => alternatives.map((alternative) => `${range} ${alternative}`.trim()));
  }
  return ranges.join(' || ');
}
