import { z } from 'zod';
import { executionMode } from './fields/module.ts';
import { permissionRule } from './fields/permissions.ts';

/** One item of `/plugin/ipc/status`. The fields from `tenant` on are only in `/admin/modules`. */
const moduleStatus = z.object({
  name: z.string(),
  state: z.enum(['ready', 'failed', 'disabled']),
  mode: executionMode.optional(),
  version: z.string().optional(),
  /** In seconds. */
  uptime: z.number().optional(),
  /** Whether the caller's tenant has an instance on this replica. */
  loaded: z.boolean().optional(),
  tenant: z.string().optional(),
  requires: z.array(z.string()).optional(),
  instances: z.int().optional(),
  restarts: z.int().optional(),
  /** Why its newest version is not running. */
  message: z.string().optional(),
});
export type ModuleStatus = z.infer<typeof moduleStatus>;

export const moduleList = z.object({
  plugins: z.array(moduleStatus),
  count: z.int(),
  middleware: z.array(z.string()).optional(),
});

const auditEntry = z.object({
  /** In ISO 8601. */
  time: z.string(),
  plugin: z.string(),
  tenant: z.string().optional(),
  /** For a call between modules, the calling module. For any other operation, the module that called this one. */
  caller: z.string().optional(),
  user: z.string().optional(),
  resource: z.string(),
  action: z.string(),
  effect: z.enum(['allow', 'deny']),
  rule: z.string(),
});
export type AuditEntry = z.infer<typeof auditEntry>;

export const permissionReport = z.object({
  plugin: z.string(),
  permissions: z.array(permissionRule),
  grant: z.array(permissionRule).optional(),
  allowedCallers: z.array(z.string()),
  audit: z.array(auditEntry),
});
export type PermissionReport = z.infer<typeof permissionReport>;
