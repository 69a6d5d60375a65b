import { posix } from 'node:path';
import validVersion from 'semver/functions/valid.js';
import { SOURCE_FILE } from '../../api/bundle.ts';
import type { ModuleSpec } from '../../api/fields/module.ts';
import { permissionRules } from '../../api/fields/permissions.ts';
import { pluginSpec } from '../../api/plugin.ts';
import { API_VERSION } from '../../api/resource.ts';
import { CORE_SERVICES } from '../../plugins/modules/policy.ts';
import { isJsonObject } from '../../util/json.ts';
import type { Format } from '../format.ts';
import { resourceNamer } from '../names.ts';
import { xcoreManifest, type XcoreManifest } from './manifest-schema.ts';
import { Report } from './report.ts';
import { configOf, envOf } from './settings.ts';
import { fullVersion, npmRange } from './versions.ts';

const LEFT_OUT = {
  framework_version: "It is about Xcore's versions. frameworkVersion is about those of the module API.",
  allowed_imports: 'A module imports its own files, and nothing else in a sandbox.',
  ephemeral: "The Gateway's modules.sandboxes bounds the instances.",
};

/** The same name for a plugin in every manifest that mentions it. */
function resourceName(plugin: string): string {
  return plugin === '*' ? plugin : resourceNamer('plugin')(plugin);
}

function renamedResource(resource: string): string {
  if (CORE_SERVICES.includes(resource)) return `service:${resource}`;
  const [, plugin] = /^plugin:(.+)$/.exec(resource) ?? [];
  if (plugin === undefined) return resource;
  return `plugin:${/[*?[]/.test(plugin) ? plugin.toLowerCase().replaceAll('_', '-') : resourceName(plugin)}`;
}

function permissionsOf({ permissions }: XcoreManifest): unknown[] | undefined {
  // Rules that cannot be read stay as they are, and keep the Plugin from being printed.
  const rules = permissionRules.safeParse(permissions).data;
  return rules?.map((rule) => ({ ...rule, resource: renamedResource(rule.resource) })) ?? permissions;
}

function requiresOf({ requires }: XcoreManifest, report: Report): ModuleSpec['requires'] {
  return requires?.map(({ name, version = '*' }, index) => {
    const range = npmRange(version);
    if (range === undefined) {
      report.error(
        ['requires', index, 'version'],
        'Left out, as it cannot be read. Write an npm range in the Plugin.',
      );
    }
    return { name: resourceName(name), version: range === '*' ? undefined : range };
  });
}

function codeOf(manifest: XcoreManifest, name: string, report: Report): Partial<ModuleSpec> {
  const { execution_mode: mode = 'legacy', entry_point: entry = 'src/main.py' } = manifest;
  if (mode === 'trusted') {
    report.warn(['execution_mode'], `Add "${name}" to the Gateway's modules.trusted, or run it sandboxed.`);
  } else if (mode !== 'sandboxed') {
    report.warn(['execution_mode'], `Xcore ran it in process, as ${mode}. It is now sandboxed.`);
  }
  const isScript = SOURCE_FILE.test(entry);
  const port = isScript ? '' : 'A module is TypeScript or JavaScript, so port the code to a main.ts. ';
  const command = `kubectl create configmap ${name}-code --from-file=${posix.dirname(entry)}`;
  report.warn(['entry_point'], `${port}Its code goes in a ConfigMap: ${command}`);
  return {
    configMapRef: { name: `${name}-code` },
    entryPoint: isScript ? posix.basename(entry) : undefined,
    executionMode: mode === 'trusted' ? mode : 'sandboxed',
  };
}

function limitsOf(manifest: XcoreManifest, report: Report): Partial<ModuleSpec> {
  const { resources, runtime, filesystem } = manifest;
  const retry = runtime?.retry ?? manifest.retry;
  const health = runtime?.health_check;
  const rate = resources?.rate_limit;
  function limit(key: 'timeout_seconds' | 'max_memory_mb' | 'max_disk_mb'): number | undefined {
    const value = resources?.[key];
    if (value === undefined || value > 0) return value;
    report.warn(['resources', key], 'Left out. A module always has a limit, so it gets the default.');
    return undefined;
  }
  // To Xcore, an empty list means the default.
  const paths = (list: string[] | undefined): string[] | undefined => (list?.length ? list : undefined);

  if ((retry?.max_attempts ?? 1) > 1) {
    const path = runtime?.retry ? ['runtime', 'retry'] : ['retry'];
    report.warn(path, 'Only idempotent actions are repeated. Mark those in module.actions.');
  }
  return {
    resources: resources && {
      timeoutSeconds: limit('timeout_seconds'),
      maxMemoryMb: limit('max_memory_mb'),
      maxDiskMb: limit('max_disk_mb'),
      rateLimit: rate && { calls: rate.calls, periodSeconds: rate.period_seconds },
    },
    retry: retry && { maxAttempts: retry.max_attempts, backoffSeconds: retry.backoff_seconds },
    healthCheck: health && {
      enabled: health.enabled,
      intervalSeconds: health.interval_seconds,
      timeoutSeconds: health.timeout_seconds,
    },
    filesystem: filesystem && {
      allowedPaths: paths(filesystem.allowed_paths),
      deniedPaths: paths(filesystem.denied_paths),
    },
  };
}

function pluginOf(manifest: XcoreManifest, gateway: string, report: Report): object[] {
  const name = resourceName(manifest.name);
  const secret = `${name}-secrets`;
  const version = validVersion(fullVersion(manifest.version)) ?? undefined;
  if (version === undefined)
    report.error(['version'], 'Left out, as it is no SemVer version. Write one such as 1.2.0.');
  for (const [key, why] of Object.entries(LEFT_OUT)) {
    if (manifest[key] !== undefined) report.warn([key], `Left out. ${why}`);
  }
  if (manifest.envconfiguration?.inject) {
    report.error(
      ['envconfiguration'],
      'The file of variables is not read. Put them in a Secret, and list them in env.',
    );
  }

  const module = {
    ...codeOf(manifest, name, report),
    version,
    requires: requiresOf(manifest, report),
    permissions: permissionsOf(manifest),
    allowedCallers: manifest.allowed_callers?.map(resourceName),
    env: envOf(manifest, secret, report),
    ...limitsOf(manifest, report),
  };
  const spec = { gatewayRef: { name: gateway }, module, ...configOf(manifest, secret, report) };
  return report.accepts(pluginSpec, spec)
    ? [{ apiVersion: API_VERSION, kind: 'Plugin', metadata: { name }, spec }]
    : [];
}

export const xcorePluginFormat: Format = {
  description: 'an Xcore plugin.yaml, which has a name and a version',

  // A Helm chart has those too.
  dialect: 'python',

  recognises: ({ document }) =>
    isJsonObject(document) &&
    !('apiVersion' in document) &&
    'name' in document &&
    ['version', 'execution_mode', 'entry_point'].some((key) => key in document),

  convert(source, { gateway }) {
    const report = new Report(source);
    const manifest = report.read(xcoreManifest);
    return report.finish(manifest === undefined ? [] : pluginOf(manifest, gateway, report));
  },
};
