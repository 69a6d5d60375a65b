import { setTimeout as sleep } from 'node:timers/promises';
import { elicit, failure, sample, says, type Call, type Script, type Wire } from './script.ts';

const PIXEL =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==';
const image = { type: 'image', mimeType: 'image/png', data: PIXEL };
const audio = {
  type: 'audio',
  mimeType: 'audio/wav',
  data: Buffer.from('RIFF\0\0\0\0WAVE').toString('base64'),
};
const text = (words: string) => ({ type: 'text', text: words });
const embedded = (uri: string) => ({
  type: 'resource',
  resource: { uri, mimeType: 'text/plain', text: 'Embedded.' },
});
const fromUser = (...blocks: object[]) => ({
  messages: blocks.map((content) => ({ role: 'user', content })),
});
const takes = (properties: object) => ({ type: 'object', properties });
const titled = (...values: string[]) => values.map((value) => ({ const: value, title: value.toUpperCase() }));
const listRoots = { method: 'roots/list', params: {} };

const DEFAULTS = {
  name: { type: 'string', default: 'John Doe' },
  age: { type: 'integer', default: 30 },
  score: { type: 'number', default: 95.5 },
  status: { type: 'string', enum: ['active', 'inactive', 'pending'], default: 'active' },
  verified: { type: 'boolean', default: true },
};

const ENUMS = {
  untitledSingle: { type: 'string', enum: ['option1', 'option2', 'option3'] },
  titledSingle: { type: 'string', oneOf: titled('value1', 'value2', 'value3') },
  legacyEnum: { type: 'string', enum: ['opt1', 'opt2', 'opt3'], enumNames: ['One', 'Two', 'Three'] },
  untitledMulti: { type: 'array', items: { type: 'string', enum: ['option1', 'option2', 'option3'] } },
  titledMulti: { type: 'array', items: { anyOf: titled('value1', 'value2', 'value3') } },
};

type Questions = Parameters<Call['ask']>[0];

/** A tool that asks each set of questions in turn, and repeats the answers. */
function asking(...rounds: (Questions | ((args: Wire, call: Call) => Questions))[]) {
  return {
    async run(args: Wire, call: Call) {
      const answers = [];
      for (const round of rounds)
        answers.push(await call.ask(typeof round === 'function' ? round(args, call) : round));
      return says(`state-ok: ${JSON.stringify(answers)}`);
    },
  };
}

/** A tool that does something three times, with the pauses that the suite describes. */
function thrice(step: (call: Call, index: number) => Promise<void>) {
  return {
    async run(_args: Wire, call: Call) {
      for (const index of [0, 1, 2]) await step(call, index).then(() => sleep(50));
      return says('Done.');
    },
  };
}

function announcing(list: 'tools' | 'prompts') {
  return { run: (_args: Wire, call: Call) => call.changed(list).then(() => says('Announced.')) };
}

/** Everything that the official conformance suite calls by name. */
export const CONFORMANCE_SCRIPT: Script = {
  tools: {
    test_simple_text: { run: () => says('This is a simple text response for testing.') },
    test_image_content: { run: () => ({ content: [image] }) },
    test_audio_content: { run: () => ({ content: [audio] }) },
    test_embedded_resource: { run: () => ({ content: [embedded('test://embedded-resource')] }) },
    test_multiple_content_types: {
      run: () => ({ content: [text('Three kinds.'), image, embedded('test://mixed')] }),
    },
    test_error_handling: { run: () => ({ ...says('This tool fails on purpose.'), isError: true }) },
    test_tool_with_progress: thrice((call, index) => call.progress(index * 50, 100)),
    test_tool_with_logging: thrice((call, index) => call.log(`Step ${index}`)),
    test_logging_tool: { run: (_args, call) => call.log('A line.').then(() => says('Logged.')) },
    test_sampling: {
      inputSchema: takes({ prompt: { type: 'string' } }),
      ...asking(({ prompt }) => ({ reply: sample(prompt) })),
    },
    test_elicitation: {
      inputSchema: takes({ message: { type: 'string' } }),
      ...asking(({ message }) => ({
        reply: elicit(message, { username: { type: 'string' }, email: { type: 'string' } }),
      })),
    },
    test_elicitation_sep1034_defaults: asking({ reply: elicit('Check these.', DEFAULTS) }),
    test_elicitation_sep1330_enums: asking({ reply: elicit('Choose.', ENUMS) }),
    test_streaming_elicitation: asking({ reply: elicit('Go on?') }),
    test_missing_capability: {
      run(_args, { capabilities }) {
        if (capabilities.sampling) return says('It has sampling.');
        throw failure(-32021, 'This needs sampling.', { requiredCapabilities: { sampling: {} } });
      },
    },
    test_trigger_tool_change: announcing('tools'),
    test_trigger_prompt_change: announcing('prompts'),
    test_custom_header: {
      inputSchema: takes({ region: { type: 'string', 'x-mcp-header': 'Region' } }),
      run: ({ region }) => says(`Region: ${region}`),
    },
    test_input_required_result_elicitation: asking({
      user_name: elicit('Name?', { name: { type: 'string' } }),
    }),
    test_input_required_result_sampling: asking({
      capital_question: sample('What is the capital of France?'),
    }),
    test_input_required_result_list_roots: asking({ client_roots: listRoots }),
    test_input_required_result_request_state: asking({
      confirm: elicit('Sure?', { ok: { type: 'boolean' } }),
    }),
    test_input_required_result_tampered_state: asking({
      confirm: elicit('Sure?', { ok: { type: 'boolean' } }),
    }),
    test_input_required_result_multiple_inputs: asking({
      user_name: elicit('Name?'),
      greeting: sample('Greet me.'),
      client_roots: listRoots,
    }),
    test_input_required_result_multi_round: asking({ step1: elicit('Name?') }, { step2: elicit('Colour?') }),
    test_input_required_result_capabilities: asking((_args, { capabilities }) => ({
      ...(capabilities.sampling && { greeting: sample('Greet me.') }),
      ...(capabilities.elicitation && { user_name: elicit('Name?') }),
    })),
  },
  prompts: {
    test_simple_prompt: { run: () => fromUser(text('A simple prompt.')) },
    test_prompt_with_arguments: {
      arguments: [{ name: 'arg1' }, { name: 'arg2' }],
      run: ({ arg1, arg2 }) => fromUser(text(`arg1='${arg1}', arg2='${arg2}'`)),
    },
    test_prompt_with_embedded_resource: {
      arguments: [{ name: 'resourceUri' }],
      run: ({ resourceUri }) => fromUser(embedded(resourceUri), text('Read this.')),
    },
    test_prompt_with_image: { run: () => fromUser(image, text('Look at this.')) },
    test_input_required_result_prompt: {
      run: async (_args, call) =>
        fromUser(text(JSON.stringify(await call.ask({ user_context: elicit('Context?') })))),
    },
  },
  resources: {
    'test://static-text': { run: () => ({ mimeType: 'text/plain', text: 'Static text.' }) },
    'test://static-binary': { run: () => ({ mimeType: 'image/png', blob: PIXEL }) },
    'test://watched-resource': { run: () => ({ mimeType: 'text/plain', text: 'Watched.' }) },
  },
  templates: {
    'test://template/{id}/data': {
      run: (uri) => ({ mimeType: 'text/plain', text: `Data for ${uri.split('/')[3]}` }),
    },
  },
};
