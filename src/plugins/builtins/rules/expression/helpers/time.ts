import { LRUCache } from 'lru-cache';
import { EvaluationFailure } from '../errors.ts';

const OFFSET = /GMT(?:([-+])(\d\d):(\d\d))?/;

const formats = new LRUCache<string, Intl.DateTimeFormat>({
  max: 64,
  memoMethod(timeZone) {
    try {
      return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    } catch {
      throw new EvaluationFailure('A value is not a time zone such as Europe/Berlin.');
    }
  },
});

/** The moment at which a clock in UTC shows what a clock in the zone shows at `time`. */
export function shiftedTo(time: Date, zone: string): Date {
  const [, sign, hours = 0, minutes = 0] = OFFSET.exec(formats.memo(zone).format(time)) ?? [];
  const offsetMs = (Number(hours) * 60 + Number(minutes)) * 60_000;
  return new Date(time.getTime() + (sign === '-' ? -offsetMs : offsetMs));
}

/** Such as `09:30`, which compares rightly as text. */
export function localTime(time: Date, zone: string): string {
  return shiftedTo(time, zone).toISOString().slice(11, 16);
}
