// The second promise, for the policy: each form in which a release stored it gives that release's answers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import type { GatewayConfig } from '../../src/api/config.ts';
import { INDEX_KEY } from '../../src/api/shards.ts';
import { Assembler, parseIndex } from '../../src/gateway/config/source/assemble.ts';
import { dataOf } from '../../src/kube/data.ts';
import type { KubeObject } from '../../src/kube/objects.ts';
import { historiesIn } from '../../src/operator/children/last-good.ts';
import { folderWith, PROJECT } from '../support/cli.ts';
import { startTestGateway } from '../support/gateway.ts';
import { compileYaml } from '../support/manifests.ts';
import { yamlOf } from '../support/objects.ts';
import { answersAt, readJson, serve } from './checkout.ts';
import { RELEASES } from './releases.ts';

/** The manifests after a bad day: no spec compiles, and only the Secrets of API keys are left. */
function broken(yaml: string) {
  const objects = parseAllDocuments(yaml).map((document) => document.toJS());
  const resources = objects.filter(({ spec }) => spec !== undefined);
  const apiKeys = objects.filter(({ metadata }) => ['keys', 'admin'].includes(metadata.name));
  return yamlOf(...resources.map((each) => ({ ...each, spec: { ...each.spec, typo: true } })), ...apiKeys);
}

describe.each(RELEASES)('what $commit stored', ({ written, recorded }) => {
  const policy = join(written, 'policy.yaml');
  const keyFile = readFileSync(join(recorded, 'key.json'), 'utf8');
  const answers = readJson(join(recorded, 'answers.json'));

  async function answersWith(config: GatewayConfig | undefined) {
    const gateway = await startTestGateway(undefined);
    if (config !== undefined) await gateway.load(config);
    return answersAt(gateway.url, written);
  }

  it('key.json stays the key of hookgate run', async () => {
    const state = folderWith({ 'key.json': keyFile });
    await using gateway = await serve(PROJECT, ['-f', policy, '--state-dir', state]);

    expect(await answersAt(gateway.url, written)).toMatchObject(answers);
  });

  it('a gateway boots from the index and its shards, and enforces them', async () => {
    const [index, ...shards]: KubeObject[] = readJson(join(recorded, 'config.json'));

    const config = await new Assembler().assemble(parseIndex(dataOf(index).get(INDEX_KEY)), async (ref) => {
      const shard = shards.find(({ kind, metadata }) => kind === ref.kind && metadata.name === ref.name);
      return shard && Object.fromEntries(dataOf(shard));
    });

    expect(await answersWith(config)).toMatchObject(answers);
  });

  it('the last good Secrets keep every resource in force', async () => {
    const secrets: KubeObject[] = readJson(join(recorded, 'last-good.json'));
    const histories = new Map(secrets.flatMap((secret) => historiesIn(dataOf(secret)) ?? []));
    const installation = { key: JSON.parse(keyFile).key };

    const { inForce, outcomes } = compileYaml(broken(readFileSync(policy, 'utf8')), {
      target: 'cluster',
      installation,
      histories,
    });

    for (const [id, { current, fallback }] of outcomes) {
      expect({ current, fallback }, id).toMatchObject({
        current: undefined,
        fallback: { isDegraded: false },
      });
    }
    expect(await answersWith(inForce?.config)).toMatchObject(answers);
  });
});
