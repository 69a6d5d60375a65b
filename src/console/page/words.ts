const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

export function count(amount: number): string {
  return amount.toLocaleString('en');
}

export function counted(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

/** "in 3 days", or "2 minutes ago". */
export function fromNow(time: string): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  if (Number.isNaN(seconds)) return time;
  const [unit, size] = UNITS.find(([, each]) => Math.abs(seconds) >= each) ?? UNITS[3];
  return new Intl.RelativeTimeFormat('en').format(Math.trunc(seconds / size), unit);
}

export function clock(time: string): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString('en-GB', { timeStyle: 'medium', dateStyle: isToday ? undefined : 'medium' });
}

export function duration(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(1)} s`;
  return `${ms.toFixed(ms < 10 ? 2 : 0)} ms`;
}

export function shortRevision(revision: string | undefined): string {
  return revision?.slice(0, 10) ?? 'none';
}

export function callerOf({
  user,
  tenant,
}: {
  user?: string | undefined;
  tenant?: string | undefined;
}): string {
  return [user ?? 'anonymous', tenant].filter(Boolean).join(' · ');
}

export function pretty(value: unknown): string {
  return JSON.stringify(value, undefined, 2);
}
