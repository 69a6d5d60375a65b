import { describe, expect, it } from 'vitest';
import { as } from '../gateway/core/manifests.ts';
import { startAgent, type Script } from './agent.ts';
import { answering, connect, gatewayFor, message, rpc, VERSIONS } from './support.ts';

const askBack: Script = (turn) => {
  turn.start();
  turn.status('INPUT_REQUIRED', 'And then?');
};
const NOT_FOUND = { name: 'TaskNotFoundError' };
const unsealed = (id: string) => id.slice(0, id.lastIndexOf('.'));

describe.each(VERSIONS)('in A2A %s', (version) => {
  it.each([
    ['user', 'ann', 'bob'],
    ['tenant', 'acme', 'zeta'],
  ])("another %s cannot use a task, by the gateway's id or the agent's", async (_who, first, second) => {
    const { url, received } = await startAgent(askBack);
    const gateway = await gatewayFor({ url });
    const [owner, other] = [await connect(gateway, version, first), await connect(gateway, version, second)];
    const task = await owner.send('Mine');

    for (const id of [task.id, unsealed(task.id)]) {
      await expect(other.get(id)).rejects.toMatchObject(NOT_FOUND);
      await expect(other.cancel(id)).rejects.toMatchObject(NOT_FOUND);
      await expect(other.subscribe(id).next()).rejects.toMatchObject(NOT_FOUND);
      await expect(other.send('Go on', { taskId: id })).rejects.toMatchObject(NOT_FOUND);
      await expect(other.send('Sum up', { referenceTaskIds: [id] })).rejects.toMatchObject(NOT_FOUND);
    }
    expect(received).toHaveLength(1);
  });

  it('any replica serves the owner', async () => {
    const { url } = await startAgent(askBack);
    const one = await connect(await gatewayFor({ url }), version);
    const two = await connect(await gatewayFor({ url }), version);

    const { id, contextId } = await one.send('Start');

    expect(await two.send('Go on', { taskId: id, contextId })).toMatchObject({ id, contextId });
  });
});

it('keeps contexts and message ids apart at the agent, whoever chose them', async () => {
  const { url, received } = await startAgent();
  const gateway = await gatewayFor({ url });
  const [ann, bob] = [await connect(gateway), await connect(gateway, '1.0', 'bob')];
  const lastSent = () => received.at(-1)?.body.params.message as { contextId: string; messageId: string };
  const given = (await ann.send('Start')).contextId;

  for (const contextId of [given, 'chat-1']) {
    expect(await ann.send('Mine', { contextId, messageId: 'm' })).toMatchObject({ contextId });
    const anns = lastSent();
    await ann.send('Again', { contextId });
    expect(lastSent().contextId).toBe(anns.contextId);

    for (const ids of [{ contextId, messageId: 'm' }, anns]) {
      await bob.send('Not mine', { contextId: ids.contextId, messageId: ids.messageId });
      expect(lastSent().contextId).not.toBe(anns.contextId);
      expect(lastSent().messageId).not.toBe(anns.messageId);
    }
  }
});

it('checks an id however it is spelt', async () => {
  const { url, received } = await startAgent(askBack);
  const gateway = await gatewayFor({ url });
  const id = unsealed((await (await connect(gateway)).send('Mine')).id);
  const cases: [object, number][] = [
    [{ task_id: id }, -32001],
    [{ TaskID: id }, -32001],
    [{ taſkId: id }, -32001],
    [{ reference_task_ids: [id] }, -32001],
    [{ taskId: [id] }, -32602],
    [{ taskId: '', task_id: id }, -32602],
  ];

  for (const [fields, code] of cases) {
    const reply = await rpc(gateway, 'SendMessage', { message: message('Go on', fields) }, as('bob'));
    expect(reply, JSON.stringify(fields)).toMatchObject({ error: { code } });
  }
  expect(received).toHaveLength(1);
});

it("does not take one agent's id for another's", async () => {
  const { url } = await startAgent();
  const { id } = await (await connect(await gatewayFor({ url }))).send('go');
  const gateway = await gatewayFor({ url, name: 'second' });

  const response = await fetch(`${gateway.url}/a2a/second`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...as('ann') },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'GetTask', params: { id } }),
  });

  expect(await response.json()).toMatchObject({ error: { code: -32001 } });
});

describe('ListTasks', () => {
  it("pages through the caller's own tasks", async () => {
    const { url } = await startAgent();
    const gateway = await gatewayFor({ url });
    const [ann, bob] = [await connect(gateway), await connect(gateway, '1.0', 'bob')];
    const own = [];
    for (let round = 0; round < 3; round++) {
      own.push(await ann.send('Mine'));
      await bob.send('Private');
    }

    const first = await ann.list({ pageSize: 2, historyLength: 0 });
    const second = await ann.list({ pageSize: 2, pageToken: first.nextPageToken });

    expect(new Set([...first.tasks, ...second.tasks].map(({ id }) => id))).toEqual(
      new Set(own.map(({ id }) => id)),
    );
    expect(first.tasks.map(({ history }) => history)).toEqual([undefined, undefined]);
    expect([first.totalSize, second.totalSize, second.tasks.length, second.nextPageToken]).toEqual([
      3,
      3,
      1,
      '',
    ]);
    expect((await ann.list({ contextId: own[0]?.contextId })).tasks).toMatchObject([{ id: own[0]?.id }]);
    expect(await bob.list({ contextId: own[0]?.contextId })).toMatchObject({ tasks: [], totalSize: 0 });
    await expect(bob.list({ pageToken: first.nextPageToken })).rejects.toThrow('is not yours');
  });

  it('goes by the context, over many pages, at an agent that keeps no history and ignores filters', async () => {
    const url = await answering(({ pageToken = '0', contextId }) => {
      const page = Number(pageToken);
      const task = { id: `task-${page}`, contextId: page === 12 ? contextId : 'of-someone' };
      return { result: { tasks: [task], nextPageToken: page < 12 ? String(page + 1) : '', totalSize: 13 } };
    });
    const gateway = await gatewayFor({ url });

    const first = await rpc(gateway, 'ListTasks', { contextId: 'chat' });
    const second = await rpc(gateway, 'ListTasks', {
      contextId: 'chat',
      pageToken: first.result?.nextPageToken,
    });

    expect(first.result).toMatchObject({ tasks: [], totalSize: 0 });
    expect(second.result).toMatchObject({
      tasks: [{ id: expect.stringMatching(/^task-12\./), contextId: 'chat' }],
      nextPageToken: '',
      totalSize: 1,
    });
  });
});
