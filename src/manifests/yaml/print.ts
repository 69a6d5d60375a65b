import { Schema, stringify, type ScalarTag, type Tags } from 'yaml';
import { olderNumbers } from './dialects.ts';

/** The library would print it as a block, whose reader takes the spaces for an indent and drops them. */
const blankText: ScalarTag = {
  tag: 'tag:yaml.org,2002:str',
  default: true,
  identify: (value) => typeof value === 'string' && /^[ \t\n]+$/.test(value),
  resolve: (text) => text,
  stringify: ({ value }) => JSON.stringify(value),
};

/** Quotes any text that a dialect would read as something else: `no` and `010` in YAML 1.1, and kubectl's `0X1F`. */
export const PRINTING = {
  compat: [...new Schema({ schema: 'yaml-1.1' }).tags, olderNumbers],
  customTags: (core: Tags): Tags => [blankText, ...core],
  aliasDuplicateObjects: false,
  lineWidth: 0,
};

export function printYaml(value: unknown): string {
  return stringify(value, PRINTING);
}
