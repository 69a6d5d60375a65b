import { request as httpRequest } from 'node:http';
import { serve } from '../gateway/core/servers.ts';
import { refusalOf, rulesPlugin, usersOf } from './support.ts';

export const refundPolicy = (config: object = {}, approvers: object = { groups: ['managers'] }) => [
  rulesPlugin({
    rules: [{ name: 'refunds', upstreams: ['shop'], effect: 'approve', approvers }],
    ...config,
  }),
];

/** As JSON text, since no JavaScript number holds these digits. */
export const TRICKY_ARGUMENTS = String.raw`{"amount":900.10,"order":12345678901234567891,"note":"<b>x</b>\u202egpj\u200b\u001b[2J\u009b"}`;
export const TRICKY_SHOWN = [
  '"amount": 900.10',
  '"order": 12345678901234567891',
  String.raw`"note": "<b>x</b>\u202egpj\u200b\u001b[2J\u009b"`,
];

/** Calls the refund tool with exactly this JSON, and gives the id of the request that it opens. */
export async function askRefund(url: string, user: string, args = '{"amount":900}'): Promise<string> {
  const exact: typeof fetch = (input, init) =>
    fetch(input, { ...init, body: (init?.body as string | undefined)?.replace('{"exact":true}', args) });
  const client = await usersOf(url).as(user, 'modern', { fetch: exact });
  return refusalOf(await client.call('shop_refund', { exact: true })).approval_id;
}

/** Like an Ingress: it serves the replicas in turn, under a prefix that it takes off. */
export async function startProxy(prefix: string) {
  const replicas: string[] = [];
  let turn = 0;
  const url = await serve((request, response) => {
    const { method, headers, url: path = '' } = request;
    if (!path.startsWith(`${prefix}/`)) return void response.writeHead(404).end();
    const target = replicas[turn++ % replicas.length] + path.slice(prefix.length);
    const onward = httpRequest(target, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  return { replicas, url: url + prefix, publicUrl: url.replace('127.0.0.1', 'gate.test') + prefix };
}
