import type { JsonObject } from '../util/json.ts';
import type { Kind } from '../api/resource.ts';
import type { ObjectName } from '../kube/objects.ts';
import type { Session } from './schemas.ts';

/** A resource as a cluster holds it. A laptop makes up the same shape. */
export interface Listed {
  metadata: ObjectName & { generation?: number | undefined };
  spec?: unknown;
  status?: unknown;
}

/** An entry of `spec.restTools` as it is written, which may not be valid. */
export type StoredTool = JsonObject & { name: string };

export interface ToolChange {
  /** Where it is in the list. One past the end adds a tool. */
  index: number;
  /** Undefined removes it. */
  tool: StoredTool | undefined;
  /** A new Secret for credentials that came with the change. */
  secret?: { name: string; values: Record<string, string> } | undefined;
  /** Secrets that the console made, and that this Gateway's tools no longer use. */
  unusedSecrets: string[];
}

/** The REST tools of one Gateway, as they were when it was read. */
export interface ToolList {
  tools: StoredTool[];
  /** Set if something else owns the Gateway. Says what, as a sentence. */
  ownedBy: string | undefined;
  /** `stale` means that the Gateway has changed since, and nothing was written. */
  save(change: ToolChange): Promise<'saved' | 'stale'>;
}

/** A right over a Gateway, or over a subresource of it that exists only in RBAC. */
export interface InspectionRight {
  verb: 'get' | 'create' | 'patch';
  subresource?: string;
}

export const READ_DECISIONS: InspectionRight = { verb: 'get', subresource: 'decisions' };
export const TRY_CALLS: InspectionRight = { verb: 'create', subresource: 'trials' };
/** Whoever has it says who the Gateway's callers are, and so could become any approver. */
export const CHANGE_GATEWAY: InspectionRight = { verb: 'patch' };

export interface Replicas {
  /** The Gateway's installation key. */
  key: string;
  replicas: { name: string; opsUrl: string }[];
}

/** What one caller may see and do. */
export interface UserAccess {
  session: Session;
  /** The resources of that kind that the caller may read. */
  list(kind: Kind): Promise<readonly Listed[]>;
  mayList(kind: Kind, namespace: string): Promise<boolean>;
  openTools(gateway: ObjectName): Promise<ToolList>;
  /** Undefined if the caller lacks the right. */
  replicas(gateway: ObjectName, right: InspectionRight): Promise<Replicas | undefined>;
}

/** A cluster or a laptop. It throws an `ApiError` for a token that it does not accept. */
export type SignIn = (token: string) => Promise<UserAccess>;
