import { describe, expect, it } from 'vitest';
import { Fleet } from '../../src/operator/rollout/fleet.ts';

function replica(status: object | undefined, serving = true) {
  const empty = {
    ready: serving,
    versions: [],
    failures: [],
    missingRequiredPlugins: [],
    plugins: [],
    upstreams: [],
  };
  return { name: 'pod', serving, status: status && { ...empty, ...status } };
}

const has = replica({ versions: ['v2'] });

describe('a version is enforced', () => {
  it.each([
    [true, 'when every serving replica has it', [has, has]],
    [true, 'whatever a replica that does not serve has', [has, replica({}, false)]],
    [false, 'while one replica has an older one', [has, replica({ versions: ['v1'] })]],
    [false, 'while a serving replica has never answered', [has, replica(undefined)]],
    [false, 'with no serving replica', [replica({ versions: ['v2'] }, false)]],
  ])('%s %s', (expected, _when, replicas) => {
    expect(new Fleet(replicas).enforces('v2')).toBe(expected);
  });
});

describe('a workload', () => {
  const seeing = (state: string, standby: boolean) =>
    replica({ plugins: [{ name: 'guard', version: 'v1', state, standby, warnings: [] }] });

  it('can join only when every replica reaches it, and is not taken out by an outage after that', () => {
    expect(new Fleet([seeing('ok', true), seeing('connecting', true)]).canReach('v1')).toBe(false);
    expect(new Fleet([seeing('ok', true), replica({})]).canReach('v1')).toBe(false);
    expect(new Fleet([seeing('ok', true), seeing('ok', true)]).canReach('v1')).toBe(true);
    expect(new Fleet([seeing('unreachable', false), seeing('unreachable', true)]).canReach('v1')).toBe(true);
  });

  it('may still be called while any replica has it, or has not said', () => {
    expect(new Fleet([replica({}), seeing('ok', false)]).mayCall('guard')).toBe(true);
    expect(new Fleet([replica({}), replica(undefined)]).mayCall('guard')).toBe(true);
    expect(new Fleet([replica({}), seeing('ok', true)]).mayCall('guard')).toBe(false);
  });
});

it('names each serving replica that follows the mounted copy', () => {
  const cutOff = { ...replica({ followsMountedCopy: true }), name: 'main-1' };

  expect(new Fleet([has, replica(undefined)]).mountedCopyWarnings).toEqual([]);
  expect(new Fleet([has, cutOff]).mountedCopyWarnings).toEqual([
    expect.stringMatching(/^Replica main-1 .* follows the mounted copy/),
  ]);
});

it('warns of the tools that any replica holds back, once for each upstream', () => {
  const holding = (...unpinned: string[]) => replica({ upstreams: [{ name: 'crm', state: 'ok', unpinned }] });

  expect(new Fleet([holding(), holding()]).pinWarnings).toEqual([]);
  expect(new Fleet([holding(), holding('write'), holding('read', 'write')]).pinWarnings).toEqual([
    expect.stringMatching(/^Upstream crm .* held back: read, write\./),
  ]);
});

it('warns of the tools that a plugin holds back, with the cause', () => {
  const held = [{ tool: 'add', plugin: 'guard', code: 'SUSPICIOUS_DEFINITION', found: '1 override' }];
  const holding = replica({ upstreams: [{ name: 'crm', state: 'ok', held }] });

  expect(new Fleet([holding, holding]).definitionWarnings).toEqual([
    expect.stringContaining('tool_definition: add (guard: SUSPICIOUS_DEFINITION, found 1 override). '),
  ]);
});
