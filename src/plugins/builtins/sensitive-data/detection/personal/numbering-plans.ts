import { createRequire } from 'node:module';
import type { MetadataJson } from 'libphonenumber-js';

/** What libphonenumber knows of the numbers under one calling code. Its own parser is too slow for a scan. */
export interface NumberingPlan {
  callingCode: string;
  lengths: ReadonlySet<number>;
  longest: number;
  /** The outline of a national number, which takes in unassigned and fictional ranges too. */
  pattern: RegExp;
}

/** The start of a region's entry in version 4 of the metadata. */
type Region = [callingCode: string, exitCode: unknown, pattern: string, lengths: number[]];

const LONGEST_CALLING_CODE = 3;
/** Mexico's mobile numbers are still often written with the 1 that they lost in 2019. */
const FORMER_REGIONS: Region[] = [['52', '00', String.raw`1[2-9]\d{9}`, [11]]];

let plans: Map<string, NumberingPlan> | undefined;

/** The plan of the calling code that these digits start with. */
export function planOf(digits: string): NumberingPlan | undefined {
  plans ??= loadPlans();
  for (let length = 1; length <= LONGEST_CALLING_CODE; length++) {
    const plan = plans.get(digits.slice(0, length));
    if (plan) return plan;
  }
  return undefined;
}

/** On first use, as most commands scan nothing. */
function loadPlans(): Map<string, NumberingPlan> {
  const metadata = createRequire(import.meta.url)('libphonenumber-js/min/metadata') as MetadataJson;
  const regions = [
    ...Object.values(metadata.countries),
    ...Object.values(metadata.nonGeographic),
  ] as Region[];
  const byCode = Map.groupBy([...regions, ...FORMER_REGIONS], ([callingCode]) => callingCode);
  return new Map([...byCode].map(([callingCode, own]) => [callingCode, mergedPlan(callingCode, own)]));
}

function mergedPlan(callingCode: string, regions: readonly Region[]): NumberingPlan {
  const lengths = new Set(regions.flatMap((region) => region[3]));
  const pattern = new RegExp(`^(?:${regions.map((region) => region[2]).join('|')})$`);
  return { callingCode, lengths, longest: Math.max(...lengths), pattern };
}
