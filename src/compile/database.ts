import { ADDRESS_KEY, parseDatabaseUrl } from '../api/database-address.ts';
import type { FromSecret } from '../api/fields/common.ts';
import {
  isScript,
  SCRIPT_KINDS,
  type GatewayDatabase,
  type ScriptKind,
  type Scripts,
} from '../api/fields/database.ts';
import { contentHash } from '../util/hash.ts';
import { resourceId } from '../api/resource.ts';
import { tenantSpec, type TenantSpec } from '../api/tenant.ts';
import type { ConfigMapLookup } from './config-map-reader.ts';
import type { Scope } from './scope.ts';

/** The texts that a Gateway's `database` references, or the reference that leads nowhere. */
export function adminSecrets(
  { urlFrom, caFrom }: GatewayDatabase,
  dataOf: (secretName: string) => ReadonlyMap<string, string> | undefined,
): { url: string; ca: string | undefined } | { missing: FromSecret } {
  const read = ({ secretKeyRef }: FromSecret): string | undefined =>
    dataOf(secretKeyRef.name)?.get(secretKeyRef.key);
  const url = read(urlFrom);
  const ca = caFrom && read(caFrom);
  if (url === undefined) return { missing: urlFrom };
  return caFrom && ca === undefined ? { missing: caFrom } : { url, ca };
}

/**
 * The database's address, as secret values of the Gateway's entry. The administrator's credential is in neither
 * the entry nor the last good version. A bad URL is for the Tenants to report, and the last address stays.
 */
export function compileAddress(database: GatewayDatabase | undefined, scope: Scope): Record<string, string> {
  const { input, resource, secrets } = scope;
  if (input.localDatabase) return { [ADDRESS_KEY]: JSON.stringify(input.localDatabase) };
  if (database === undefined) return {};

  const admin = adminSecrets(database, (name) => input.secrets(resource.namespace, name)?.data);
  const login = 'url' in admin ? parseDatabaseUrl(admin.url, admin.ca) : undefined;
  const last = input.histories.get(resourceId(resource))?.lastGood?.secretValues[ADDRESS_KEY];
  const address = login ? JSON.stringify(login.address) : last;
  if (address === undefined) return {};
  secrets.values[ADDRESS_KEY] = address;
  return { [ADDRESS_KEY]: address };
}

export function scriptSources({ database }: TenantSpec): { kind: ScriptKind; name: string }[] {
  return SCRIPT_KINDS.flatMap((kind) => (database?.[kind] ? { kind, ...database[kind].configMapRef } : []));
}

export function onlyScripts(files: Iterable<[string, string]> = []): NonNullable<Scripts[ScriptKind]> {
  return Object.fromEntries([...files].filter(([name]) => isScript(name)));
}

/** The files that a Tenant which has compiled names. */
export function scriptsIn(configMaps: ConfigMapLookup, namespace: string, spec: unknown): Scripts {
  const sources = scriptSources(tenantSpec.parse(spec));
  return Object.fromEntries(
    sources.map(({ kind, name }) => [kind, onlyScripts(configMaps(namespace, name)?.data)]),
  );
}

/** Hashes Tenants' files. Thousands may name one ConfigMap, so each is hashed once. */
export function scriptHasher(): (spec: TenantSpec, scope: Scope) => string | undefined {
  const hashes = new Map<string, string>();

  return (spec, { resource, configMaps, findings }) => {
    const parts = scriptSources(spec).map(({ kind, name }) => {
      const path = ['database', kind, 'configMapRef'];
      return configMaps.readAndKeep({ name }, path, (files) => {
        for (const stray of Object.keys(files).filter((file) => !isScript(file))) {
          findings.warning(path, `"${stray}" is not run, since its name does not end in .sql.`);
        }
        const key = `${resource.namespace}/${name}`;
        const hash = hashes.get(key) ?? contentHash(onlyScripts(Object.entries(files)));
        hashes.set(key, hash);
        return hash;
      });
    });
    return parts.length > 0 ? parts.join('.') : undefined;
  };
}
