import { get } from 'node:https';
import { expect, it } from 'vitest';
import { createAuthority } from '../support/certificates.ts';
import { startTestGateway } from '../support/gateway.ts';
import { aGateway, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

const tls = { certFrom: fromSecret('public', 'cert'), keyFrom: fromSecret('public', 'key') };
const manifests = ({ cert, key }: { cert: string; key: string }) =>
  yamlOf(aGateway({ tls }), aSecret('public', { cert, key }));

function statusFrom(url: string | undefined, ca: string) {
  return new Promise((resolve, reject) => {
    get(`${url}/robots.txt`, { ca, agent: false }, (reply) => resolve(reply.resume().statusCode)).on(
      'error',
      reject,
    );
  });
}

it('serves HTTPS, takes up a new certificate, keeps it through a broken one, and stops when told to', async () => {
  const [first, second] = await Promise.all([1, 2].map(async () => (await createAuthority()).server()));
  const gateway = await startTestGateway(manifests(first!));
  const url = gateway.tlsUrl();
  expect(await statusFrom(url, first!.ca)).toBe(200);

  await gateway.reload(manifests(second!));
  expect(await statusFrom(url, second!.ca)).toBe(200);

  await gateway.reload(manifests({ cert: first!.cert, key: second!.key }));
  expect(gateway.status().failures).toMatchObject([
    { message: expect.stringContaining('its own, unencrypted key') },
  ]);
  expect(await statusFrom(url, second!.ca)).toBe(200);

  await gateway.reload(yamlOf(aGateway()));
  await expect(statusFrom(url, second!.ca)).rejects.toThrow('ECONNREFUSED');
});
