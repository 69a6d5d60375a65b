import { X509Certificate } from 'node:crypto';
import { contentHash } from '../util/hash.ts';

// cert-manager issues each leaf on its own, and a leaf from a new CA is useless until its peers trust that CA.
// So nothing mounts cert-manager's Secrets. The operator hands leaves over, in three steps: everyone trusts
// both CAs; each takes up its new leaf once its peers do; the old CA is dropped once nobody presents it.

export interface Leaf {
  cert: string;
  key: string;
  /** The PEM certificate of the CA that issued it. */
  ca: string;
}

export interface Identity {
  leaf: Leaf;
  /** The PEM certificates of the CAs to trust. */
  trusted: string[];
}

/** What one workload pod was started with, by `caId`. */
export interface PodTrust {
  issuer: string;
  trusts: readonly string[];
}

/** A peer that never catches up must not keep a leaf in use until it expires. */
const LAST_MOMENT_MS = 15 * 60_000;

export function caId(pem: string): string {
  return contentHash(pem.trim());
}

export function expiryOf(leaf: Pick<Leaf, 'cert'>): Date | undefined {
  try {
    return new X509Certificate(leaf.cert).validToDate;
  } catch {
    return undefined;
  }
}

/** The leaf to present: the newly issued one, unless that would cut off a peer. */
export function leafToPresent(held: Leaf | undefined, issued: Leaf, peersTrustIt: boolean, now: Date): Leaf {
  if (held === undefined || peersTrustIt || caId(held.ca) === caId(issued.ca)) return issued;
  const timeLeft = (expiryOf(held)?.getTime() ?? 0) - now.getTime();
  return timeLeft > LAST_MOMENT_MS ? held : issued;
}

export interface RotationState {
  held: Identity | undefined;
  /** Whether every serving replica has loaded `held`. */
  heldIsLoaded: boolean;
  issued: Leaf;
  /** The CAs of the workloads' newest leaves. */
  workloadCas: readonly string[];
  pods: readonly PodTrust[];
  now: Date;
}

/** One step of the gateway's identity towards what cert-manager has issued. */
export function nextIdentity({
  held,
  heldIsLoaded,
  issued,
  workloadCas,
  pods,
  now,
}: RotationState): Identity {
  const podsTrustIt = pods.every(({ trusts }) => trusts.includes(caId(issued.ca)));
  const leaf = leafToPresent(held?.leaf, issued, podsTrustIt, now);

  const replicasAreDone = heldIsLoaded && held?.leaf.ca === leaf.ca;
  const isPresented = (ca: string): boolean => pods.some(({ issuer }) => issuer === caId(ca));
  const stillNeeded = (held?.trusted ?? []).filter((ca) => !replicasAreDone || isPresented(ca));

  const trusted = [leaf.ca, issued.ca, ...workloadCas, ...stillNeeded].map((pem) => `${pem.trim()}\n`);
  return { leaf, trusted: [...new Set(trusted)].toSorted() };
}
