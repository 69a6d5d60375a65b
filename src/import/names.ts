/** Leaves room for a number, and for the suffixes of the objects that are named after a resource. */
const MAX_LENGTH = 48;

/** Returns a function that makes a different resource name on each call: `PIIFilter` gives `pii-filter`. */
export function resourceNamer(fallback: string): (written: string) => string {
  const taken = new Set<string>();
  return (written) => {
    const base = kebabCase(written) || fallback;
    let name = base;
    for (let serial = 2; taken.has(name); serial++) name = `${base}-${serial}`;
    taken.add(name);
    return name;
  };
}

function kebabCase(written: string): string {
  return written
    .normalize('NFKD')
    .replaceAll(/\p{M}/gu, '')
    .replaceAll(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, '-')
    .toLowerCase()
    .replaceAll(/[^a-z\d]+/g, '-')
    .replace(/^-/, '')
    .slice(0, MAX_LENGTH)
    .replace(/-$/, '');
}
