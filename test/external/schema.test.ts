import { describe, expect, it } from 'vitest';
import { external, externalReach, type External } from '../../src/api/fields/external.ts';
import { fromSecret } from './support.ts';

describe('the schema', () => {
  it.each([
    [{}, 'Set exactly one of mcp, grpc, unixSocket.'],
    [{ mcp: { url: 'http://guard', command: ['a'] } }, 'Set exactly one of url, command, python.'],
    [{ mcp: { url: 'http://guard', tls: {} } }, 'tls needs a url'],
    [{ mcp: { url: 'ws://guard', transport: 'sse' } }, 'transport needs a url'],
    [{ mcp: { url: 'https://guard', socketPath: '/a' } }, 'socketPath needs a url'],
    [{ mcp: { url: 'http://guard', cwd: '/' } }, 'env and cwd are for a command'],
    [{ mcp: { command: ['a'], bearerTokenFrom: fromSecret('a') } }, 'bearerTokenFrom needs a url'],
    [{ grpc: { target: 'dns:///guard:1' } }, 'Write host:port'],
    [{ grpc: { target: 'guard:99999' } }, 'Write host:port'],
    [{ grpc: { target: '[fe80::1]:80' } }, 'Link-local'],
    [{ grpc: { socketPath: '/a', tls: {} } }, 'tls needs a target'],
    [{ unixSocket: { path: 'guard.sock' } }, 'Write an absolute path'],
  ])('refuses %j', (entry, message) => {
    expect(external.safeParse(entry).error?.issues[0]?.message).toContain(message);
  });

  it.each<[External, object]>([
    [{ mcp: { url: 'wss://guard/ws' } }, { hosts: ['guard'] }],
    [{ grpc: { target: '0x7f.1:80' } }, { hosts: ['127.0.0.1'] }],
    [{ mcp: { url: 'http://guard/mcp', socketPath: '/a' } }, { socketFile: true }],
    [{ grpc: { socketPath: '/a' } }, { socketFile: true }],
    [{ unixSocket: { path: '/a' } }, { socketFile: true }],
    [{ mcp: { command: ['a'] } }, { command: true }],
    [{ mcp: { python: { className: 'a.A', hooks: ['tool_pre_invoke'] } } }, { command: true }],
  ])('tells the trust rules what %j reaches', (entry, reach) => {
    expect(externalReach(entry)).toEqual({ hosts: [], socketFile: false, command: false, ...reach });
  });
});
