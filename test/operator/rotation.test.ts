import { X509Certificate } from 'node:crypto';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { caId, leafToPresent, nextIdentity, type Identity } from '../../src/operator/rotation.ts';
import { createAuthority } from '../support/certificates.ts';

const { cert } = await (await createAuthority()).server();
const now = new Date();
const leafFrom = (ca: string) => ({ cert, key: 'key', ca: `${ca}\n` });
const settledOn = (ca: string): Identity => ({ leaf: leafFrom(ca), trusted: [`${ca}\n`] });
const trusts = (peer: Identity, other: Identity) => peer.trusted.includes(other.leaf.ca);

/** A gateway and one workload, in which every step can happen at any time. */
function world() {
  const state = {
    issued: { gateway: 'old', plugin: 'old' },
    held: settledOn('old'),
    replica: settledOn('old'),
    mounted: settledOn('old'),
    pods: [settledOn('old')],
  };
  const isLoaded = () => JSON.stringify(state.replica) === JSON.stringify(state.held);
  const steps = [
    () => (state.issued.gateway = 'new'),
    () => (state.issued.plugin = 'new'),
    () => {
      const pods = state.pods.map(({ leaf, trusted }) => ({
        issuer: caId(leaf.ca),
        trusts: trusted.map(caId),
      }));
      const issued = leafFrom(state.issued.gateway);
      const workloadCas = [state.issued.plugin];
      state.held = nextIdentity({
        held: state.held,
        heldIsLoaded: isLoaded(),
        issued,
        workloadCas,
        pods,
        now,
      });
    },
    () => (state.replica = state.held),
    () => {
      const issued = leafFrom(state.issued.plugin);
      const isTrusted = isLoaded() && state.held.trusted.includes(issued.ca);
      state.mounted = {
        leaf: leafToPresent(state.mounted.leaf, issued, isTrusted, now),
        trusted: state.held.trusted,
      };
    },
    () => state.pods.push(state.mounted),
    () => state.pods.splice(0, state.pods.length - 1),
  ];
  return { state, steps };
}

it('keeps the gateway and every pod trusting each other through a change of CA, in any order of events', async () => {
  const orders = fc.array(fc.nat(6), { maxLength: 80, size: 'max' });
  const property = fc.property(orders, (order) => {
    const { state, steps } = world();
    const thenEverything = Array.from({ length: 56 }, (_, index) => index % steps.length);

    for (const step of [...order, ...thenEverything]) {
      steps[step]?.();
      expect(state.pods.every((pod) => trusts(pod, state.replica) && trusts(state.replica, pod))).toBe(true);
    }
    expect([state.replica, ...state.pods]).toEqual([settledOn('new'), settledOn('new')]);
  });

  await fc.assert(property, { seed: 7, numRuns: 300 });
});

it('does not wait for a stuck peer until the leaf expires', () => {
  const lastMinute = new Date(new X509Certificate(cert).validToDate.getTime() - 60_000);

  expect(leafToPresent(leafFrom('old'), leafFrom('new'), false, now).ca).toBe('old\n');
  expect(leafToPresent(leafFrom('old'), leafFrom('new'), false, lastMinute).ca).toBe('new\n');
});
