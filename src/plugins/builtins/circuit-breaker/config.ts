import { z } from 'zod';
import { nameMap } from '../shared/name-map.ts';

const share = z.number().gt(0).max(1);
const seconds = z.int().min(1).max(86_400);
const calls = z.int32().min(1);

const overrideSchema = z
  .strictObject({
    error_rate_threshold: share,
    window_seconds: seconds,
    min_calls: calls,
    consecutive_failure_threshold: calls,
    cooldown_seconds: seconds,
  })
  .partial();

export type Thresholds = Required<z.infer<typeof overrideSchema>>;

export const configSchema = z.strictObject({
  error_rate_threshold: share.default(0.5).describe('The share of failed calls that opens the circuit.'),
  window_seconds: seconds.default(60).describe('How far back that share is measured.'),
  min_calls: calls.default(10).describe('How many calls the window must hold before the share counts.'),
  consecutive_failure_threshold: calls.default(5).describe('How many failures in a row open the circuit.'),
  cooldown_seconds: seconds.default(60).describe('How long it stays open before one call may test the tool.'),
  tool_overrides: nameMap(overrideSchema)
    .default({})
    .describe('Any of the keys above, by the exact name of a tool.'),
});
