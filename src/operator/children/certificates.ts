import type { Certificates } from '../../api/fields/certificates.ts';
import { GROUP, type ResourceName } from '../../api/resource.ts';
import { CERTIFICATE, ISSUER } from '../../kube/objects.ts';
import type { CertificateSpec } from './bodies.ts';
import { gatewayHost } from './gateway.ts';
import { besideGateway, child, labelsFor, type Child, type ChildPlace, type Parent } from './meta.ts';
import { childName, nameBesideGateway, workloadName } from './names.ts';

/**
 * Marks the Secrets that cert-manager makes for us. It gives them no owner, so we have to. The value is their
 * namespace, so that a copy in another namespace is not mistaken for ours.
 */
export const ISSUED_LABEL = `${GROUP}/issued`;

const TEN_YEARS = '87600h';
const DEFAULT_LEAF_HOURS = 2160;

function caName(gateway: ResourceName, { caGeneration = 1 }: Certificates): string {
  return childName(gateway.name, `gateway-ca-${caGeneration}`);
}

export function clientCertificateName(gateway: ResourceName): string {
  return childName(gateway.name, 'gateway-client');
}

export function workloadCertificateName(plugin: ResourceName, gateway: ResourceName): string {
  return nameBesideGateway(plugin, gateway, 'plugin-server');
}

type Terms = Omit<CertificateSpec, 'commonName' | 'secretName' | 'secretTemplate' | 'privateKey'>;

/** A Certificate's Secret has the Certificate's name. */
function certificate(
  name: string,
  place: ChildPlace,
  rotationPolicy: 'Always' | 'Never',
  spec: Terms,
): Child {
  const { namespace } = place.owner ?? place.parent;
  return child(CERTIFICATE, name, place, {
    spec: {
      commonName: name,
      secretName: name,
      secretTemplate: { labels: { ...labelsFor(place.parent), [ISSUED_LABEL]: namespace } },
      privateKey: { algorithm: 'ECDSA', size: 256, encoding: 'PKCS8', rotationPolicy },
      ...spec,
    },
  });
}

function leafTerms(gateway: ResourceName, settings: Certificates): Terms {
  const { name, kind = 'Issuer' } = settings.issuerRef ?? { name: caName(gateway, settings) };
  return { issuerRef: { name, kind }, duration: `${settings.durationHours ?? DEFAULT_LEAF_HOURS}h` };
}

function ownAuthority(gateway: Parent, settings: Certificates): Child[] {
  const place = { parent: gateway };
  const selfSigned = childName(gateway.name, 'gateway-self-signed');
  const name = caName(gateway, settings);
  return [
    child(ISSUER, selfSigned, place, { spec: { selfSigned: {} } }),
    // A CA that changed its key on renewal would cut off every leaf that it had signed.
    certificate(name, place, 'Never', {
      isCA: true,
      duration: TEN_YEARS,
      issuerRef: { name: selfSigned, kind: 'Issuer' },
    }),
    child(ISSUER, name, place, { spec: { ca: { secretName: name } } }),
  ];
}

export function gatewayCertificates(gateway: Parent, settings: Certificates = {}): Child[] {
  const client = certificate(clientCertificateName(gateway), { parent: gateway }, 'Always', {
    ...leafTerms(gateway, settings),
    dnsNames: [gatewayHost(gateway)],
    usages: ['digital signature', 'client auth'],
  });
  return [...(settings.issuerRef ? [] : ownAuthority(gateway, settings)), client];
}

/** It is good for serving only, so that one plugin cannot call another. */
export function workloadCertificate(plugin: Parent, gateway: Parent, settings: Certificates = {}): Child {
  const service = workloadName(plugin);
  return certificate(workloadCertificateName(plugin, gateway), besideGateway(plugin, gateway), 'Always', {
    ...leafTerms(gateway, settings),
    dnsNames: [service, `${service}.${plugin.namespace}`, `${service}.${plugin.namespace}.svc`],
    usages: ['digital signature', 'server auth'],
  });
}
