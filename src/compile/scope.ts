import type { Installation } from '../api/config.ts';
import type { DatabaseAddress } from '../api/database-address.ts';
import type { Workload } from '../api/fields/workload.ts';
import type { Resource, ResourceName } from '../api/resource.ts';
import type { History } from '../api/snapshot.ts';
import type { ConfigMapLookup, ConfigMapReader } from './config-map-reader.ts';
import type { Findings } from './findings.ts';
import type { CompileMemo } from './memo.ts';
import type { SecretLookup, SecretReader } from './secret-reader.ts';

/** Where the config will run. `either` checks manifests without knowing, and warns of what only one can do. */
export type Target = 'cluster' | 'local' | 'either';

export interface WorkloadAddress {
  host: string;
  port: number;
  mtls: boolean;
}

export interface CompileInput {
  target: Target;
  gateway: Resource;
  /** The Plugins and Tenants that name the Gateway, in any order. */
  members: readonly Resource[];
  secrets: SecretLookup;
  configMaps?: ConfigMapLookup;
  /** For checking files whose Secrets and ConfigMaps are kept elsewhere: one that is absent only draws a warning. */
  secretsMayBeAbsent?: boolean;
  /** By resource id. */
  histories: ReadonlyMap<string, History>;
  installation: Installation;
  /** The database of `hookgate run`, in place of any that the Gateway names. */
  localDatabase?: DatabaseAddress | undefined;
  /** The workers of `hookgate run`, in place of those that the Gateway would have on a cluster. */
  localWorkers?: number;
  now: Date;
  memo?: CompileMemo;
  /** `launch` is a hash of all that the server is started with. */
  workloadAddress(plugin: ResourceName, workload: Workload, launch: string): WorkloadAddress;
  /** Whether a workload that was never in the chain can answer now, by its entry's version. */
  canAnswer(version: string): boolean;
  /** Whether a version has to stay out of the config for now, though it compiles. */
  isWithheld?(version: string): boolean;
}

/** What the code that builds one resource's entry works with. */
export interface Scope {
  input: CompileInput;
  resource: ResourceName & Pick<Resource, 'uid' | 'folders'>;
  /** The spec as it is written now, unchecked. While a last good version is built, it may only take access away. */
  written: unknown;
  findings: Findings;
  secrets: SecretReader;
  configMaps: ConfigMapReader;
}

/** An entry as its builder returns it, before it is stamped with the resource's id and version. */
export type Unstamped<Entry> = Omit<Entry, 'id' | 'generation' | 'version'>;
