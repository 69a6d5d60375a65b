import { describe, expect, it, onTestFinished } from 'vitest';
import { replicaStatus } from '../../src/api/replica-status.ts';
import { mergeStatuses } from '../../src/gateway/workers/merge-status.ts';
import { Fleet } from '../../src/operator/rollout/fleet.ts';
import { startTestGateway } from '../support/gateway.ts';
import { compileYaml } from '../support/manifests.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';
import { says } from '../support/mcp/script.ts';
import { actions, aModule } from '../support/modules.ts';
import { aGateway, aTenant, yamlOf } from '../support/objects.ts';
import { rulesPlugin } from './support.ts';

const url = 'http://127.0.0.1:1/mcp';
const deny = (fields: object, name = 'a') => ({ name, effect: 'deny', ...fields });
const only = (...messages: string[]) => messages.map((message) => expect.stringContaining(message));

describe('the compiler', () => {
  const served = {
    upstreams: ['files', 'crm'].map((name) => ({ name, url })),
    restTools: [{ name: 'weather', method: 'GET', url }],
    agents: [{ name: 'planner', url }],
    modules: { trusted: ['notes'] },
  };
  function warningsOn(objects: object[], gateway: object = {}) {
    const notes = aModule('notes', actions('{ keep: () => 1 }'));
    const { errors, warnings } = compileYaml(
      yamlOf(aGateway({ ...served, ...gateway }), ...notes, ...objects),
    );
    expect(errors).toEqual([]);
    return warnings;
  }

  it.each([
    [{ tools: ['echo'] }, /tools\[0\]: "echo" never matches.*Did you mean "files_echo" or "crm_echo"\?/],
    [{ tools: ['file_*'] }, /Did you mean "files_\*"\?/],
    [{ tools: ['files-read'] }, /Did you mean "files_read"\?/],
    [{ tools: ['wether'] }, /Did you mean "weather"\?/],
    [{ prompts: ['weather'] }, /prompts\[0\]: "weather" never matches/],
    [{ upstreams: ['file'] }, /upstreams\[0\]: "file" never matches.*Did you mean "files"\?/],
    [{ upstreams: ['planner'] }, /Did you mean "a2a\/planner"\?/],
    [{ agents: ['planer'] }, /no such agent. Did you mean "planner"\?/],
    [{ tenants: ['acne'] }, /no such Tenant/],
    [{ tools: ['crm_find'], upstreams: ['files'] }, /served by crm, which this rule's upstreams leave out/],
  ])('warns of the access rule %j', (rule, message) => {
    const auth = { anonymous: true, rules: [{ effect: 'deny', ...rule }] };

    expect(warningsOn([aTenant('acme')], { auth })).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [
      { rules: [deny({ tools: ['files_read', 'echo'] })] },
      {},
      'config.rules[0].tools[1]: "echo" never matches',
    ],
    [{ rules: [deny({ upstreams: ['planer'], tools: ['crm_a'] })] }, {}, 'Did you mean "planner"?'],
    [{ rules: [deny({ upstreams: ['planner'], tools: ['crm_a'] })] }, {}, 'upstreams leave out'],
    [{ labels: { private: ['crm'] } }, {}, 'Did you mean "upstream:crm"?'],
    [{ labels: { private: ['upstream:cmr'] } }, {}, 'labels.private[0]: "cmr" never matches'],
    [
      { labels: { private: ['crm_*'] }, rules: [deny({ when: '"privat" in labels' })] },
      {},
      'Did you mean "private"?',
    ],
    [{ rules: [deny({ when: 'tool.name == "echo"' })] }, {}, 'rules[0].when: "echo" never matches'],
    [{ rules: [deny({ when: 'tool.name in ["crm_a", "crm_*"]' })] }, {}, '* is no wildcard'],
    [{ rules: [deny({ tools: ['crm_a'], when: '"crm_b" == tool.name' })] }, {}, 'tools leave it out'],
    [{ rules: [deny({ when: 'tool.upstream != "file"' })] }, {}, 'Did you mean "files"?'],
    [{ rules: [deny({ when: 'tool.upstream == "weather"' })] }, {}, 'Did you mean "rest:weather"?'],
    [
      { rules: [deny({ tools: ['crm_*'] })] },
      { conditions: [{ tools: ['files_a'] }] },
      'conditions leave out',
    ],
    [
      { rules: [deny({ upstreams: ['crm'] })] },
      { conditions: [{ serverIds: ['files'] }] },
      'conditions leave out',
    ],
    [{ rules: [deny({ when: 'args.a > 1 && 1 > 2' })] }, {}, 'rules[0].when: The rule a never fires'],
    [{ rules: [deny({ tools: ['crm_*'], when: 'kind == "prompt"' })] }, {}, 'Here, kind is "tool"'],
    [
      { rules: [{ name: 'ask', tools: ['crm_a'], effect: 'confirm' }, deny({ upstreams: ['crm'] })] },
      {},
      'ask never asks anyone: a denies',
    ],
    [
      { rules: [deny({ upstreams: ['planner'] })] },
      { hooks: ['tool_pre_invoke'] },
      'the rule a. Add agent_pre_invoke',
    ],
    [
      { labels: { web: ['files_get'] } },
      { hooks: ['prompt_pre_fetch'] },
      'the label web. Add tool_pre_invoke',
    ],
  ])('warns of the rules %j with %j', (config, spec, message) => {
    expect(warningsOn([rulesPlugin(config, spec)])).toEqual(only(message));
  });

  it('says nothing of a sound policy', () => {
    const tools = ['files_*', '*_delete', 'f*', 'weather', 'notes_keep'];
    const access = [
      { effect: 'deny', tools, prompts: ['crm_greet'], agents: ['plan*'], tenants: ['ac*'] },
      { effect: 'allow', upstreams: ['rest:weather', 'module:*', 'a2a/planner', 'crm'] },
    ];
    const baseline = {
      labels: { private: ['upstream:crm', 'upstream:notes'] },
      rules: [
        deny({ tools, when: '"private" in labels && "local" in labels' }),
        deny({ tools: ['files_rm'], upstreams: ['files'] }, 'b'),
        deny({ upstreams: ['weather', 'crm'], when: 'kind == "resource" && !has(args.uri)' }, 'c'),
        deny(
          { when: 'tool.name in ["crm_a", "planner", "file:///a"] || tool.upstream == "module:notes"' },
          'd',
        ),
        { name: 'ask', tools: ['files_*'], effect: 'confirm' },
      ],
    };
    const own = { rules: [deny({ when: '"private" in labels || "local" in labels' })] };
    const objects = [
      rulesPlugin(baseline, {
        tenantOverridable: ['config.labels'],
        conditions: [{ tools: ['crm_a'] }, { userPatterns: ['a.*'] }],
      }),
      rulesPlugin(own, { tenantRef: { name: 'acme' } }, 'own'),
      aTenant('acme', { plugins: [{ name: 'policy', config: { labels: { local: ['files_*'] } } }] }),
    ];

    expect(warningsOn(objects, { auth: { anonymous: true, rules: access } })).toEqual([]);
  });

  it("does not count a tenant's or a shadow's labels for the baseline", () => {
    const labelled = (name: string, spec: object) =>
      rulesPlugin({ labels: { [name]: ['crm_*'] } }, spec, name);
    const testing = rulesPlugin({ rules: [deny({ when: '"own" in labels || "next" in labels' })] });
    const others = [
      labelled('own', { tenantRef: { name: 'acme' } }),
      labelled('next', { shadow: true }),
      aTenant('acme'),
    ];

    expect(warningsOn([testing, ...others])).toHaveLength(2);
  });

  it('tells a Tenant of what its override changes, and not of the rest', () => {
    const plugin = rulesPlugin(
      { rules: [deny({ tools: ['echo'] })] },
      { tenantOverridable: ['config', 'hooks'] },
    );
    const overriding = (name: string, change: object) =>
      aTenant(name, { plugins: [{ name: 'policy', ...change }] });
    const tenants = [
      overriding('one', { config: { approval_seconds: 60 } }),
      overriding('three', { hooks: ['prompt_pre_fetch'] }),
      overriding('two', { config: { rules: [deny({ upstreams: ['file'] })] } }),
    ];

    expect(warningsOn([plugin, ...tenants])).toEqual(
      only(
        'spec.config.rules[0].tools[0]',
        'spec.plugins[0].hooks',
        'spec.plugins[0].config.rules[0].upstreams[0]',
      ),
    );
  });
});

it('warns in the status and the log once the tools are known', async () => {
  const taking = (properties: object, more: object = {}) => ({
    inputSchema: { type: 'object', properties, ...more },
    run: () => says('done'),
  });
  const tools = {
    read: taking({ path: {} }),
    move: taking({ from: {}, to: {} }),
    any: taking({}, { additionalProperties: true }),
    hidden: taking({}),
  };
  const server = await startModernServer({ tools });
  onTestFinished(() => server.close());
  const rules = [
    deny({ tools: ['files_*'], when: '!isUnder(args.path, "/docs")' }),
    deny({ tools: ['files_*'], when: 'has(args.path) && args.path == "/"' }, 'guarded'),
    deny({ tools: ['files_read'], when: 'has(args.pth) && args.pth == "/"' }, 'misspelt'),
    deny(
      {
        when: 'tool.name == "files_read" && args.path == "/" || tool.name == "files_move" && args.to == "/"',
      },
      'by-tool',
    ),
    deny({ upstreams: ['files'], when: 'kind == "resource" && args.uri == "x:"' }, 'by-kind'),
    deny({ tools: ['files_hidden', 'away_tool', '*_nothing', 'files_raed'] }, 'names'),
    deny({ tools: ['files_read'], when: 'tool.name != "" && args.size > 1' }, 'reached'),
  ];
  const gateway = await startTestGateway(
    yamlOf(
      aGateway({
        auth: { anonymous: true, rules: [{ effect: 'deny', tools: ['files_mv'] }, { effect: 'allow' }] },
        upstreams: [
          { name: 'files', url: server.url, tools: { exclude: ['hidden'] } },
          { name: 'away', url },
        ],
      }),
      rulesPlugin({ rules, labels: { private: ['upstream:files', 'files_get*'] } }),
    ),
  );
  const isWarning = ({ msg }: Record<string, unknown>) =>
    msg === 'a rule does not fit the tools that are listed';
  await expect.poll(() => gateway.logs.filter(isWarning).length).toBeGreaterThan(0);

  const status = mergeStatuses(
    [replicaStatus.parse(await (await fetch(`${gateway.opsUrl}/status`)).json())],
    [],
  );
  expect(status.plugins[0]?.warnings).toEqual(
    only(
      'rules[0].when: It reads the argument "path", which these tools lack: files_move. A call is denied',
      'rules[2].when: It asks for the argument "pth", which none of its tools has',
      'rules[5].tools[3]: "files_raed" matches no tool that is listed. Did you mean "files_read"?',
      'rules[6].when: It reads the argument "size"',
      'labels.private[1]: "files_get*" matches no tool',
    ),
  );
  const fleet = new Fleet([{ name: 'pod', serving: true, status }]);
  expect(fleet.warningsOn(status.versions[0]!)).toEqual(
    only('spec.auth.rules[0].tools[0]: "files_mv" matches no tool'),
  );
  expect(fleet.warningsOn('a later version')).toEqual([]);
  expect(gateway.logs.filter(isWarning)).toHaveLength(6);
});
