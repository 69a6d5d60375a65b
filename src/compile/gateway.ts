import { z } from 'zod';
import type { GatewayEntry } from '../api/config.ts';
import { databaseUse } from '../api/fields/database.ts';
import { dataPlaneFields, gatewaySpec, type GatewaySpec } from '../api/gateway.ts';
import { MAX_SLOT_BYTES } from '../api/shards.ts';
import { compileAddress } from './database.ts';
import { checkLocalOnlyCommand } from './local-only.ts';
import { compileCode } from './module-code.ts';
import { checkRestTool } from '../rest/tool-checks.ts';
import { narrowGateway } from './revocation.ts';
import type { Scope, Unstamped } from './scope.ts';
import type { KindCompiler } from './compile-resource.ts';
import { compileWellKnown } from './well-known.ts';

/** The well-known files are hashed with the entry, so that its version covers them, but are stored separately. */
export type GatewayBody = Unstamped<GatewayEntry> & { wellKnownFiles: Record<string, string> };

const dataPlanePart = z.object(dataPlaneFields);

function build(spec: GatewaySpec, scope: Scope): GatewayBody {
  const { input, resource, findings, secrets } = scope;

  for (const [index, upstream] of (spec.upstreams ?? []).entries()) {
    if (!('command' in upstream)) continue;
    checkLocalOnlyCommand(['upstreams', index, 'command'], 'run the server in a pod and give its url', scope);
  }

  for (const [index, tool] of (spec.restTools ?? []).entries()) {
    for (const { severity, path, message } of checkRestTool(tool)) {
      findings[severity](['restTools', index, ...path], message);
    }
  }

  const wellKnown = compileWellKnown(spec.wellKnown, input.now);
  for (const { severity, path, message } of wellKnown.problems) {
    findings[severity](['wellKnown', ...path], message);
  }

  // These are for the operator and the pods. They are read to be checked, and stay out of the config.
  secrets.resolve({ env: spec.env, certificates: spec.certificates }, []);
  secrets.keepExactValues(spec);

  const dataPlane = dataPlanePart.parse(spec);
  const { apiKeys, ...otherAuthMethods } = dataPlane.auth;
  return {
    name: resource.name,
    spec: dataPlane,
    database: spec.database && databaseUse.parse(spec.database),
    wellKnown: { enabled: spec.wellKnown?.enabled, cacheMaxAge: spec.wellKnown?.cacheMaxAge },
    wellKnownFiles: wellKnown.files,
    middlewareCode: spec.modules?.middleware?.map((step, index) =>
      compileCode(step, true, ['modules', 'middleware', index], scope),
    ),
    secret: {
      values: {
        ...secrets.resolve({ ...dataPlane, auth: otherAuthMethods }, []),
        ...compileAddress(spec.database, scope),
      },
      apiKeys: secrets.hashKeys(apiKeys, ['auth', 'apiKeys']),
    },
  };
}

export const gatewayCompiler: KindCompiler<GatewaySpec, GatewayBody> = {
  schema: gatewaySpec,
  maxBytes: MAX_SLOT_BYTES,
  build,
  narrow: narrowGateway,
};
