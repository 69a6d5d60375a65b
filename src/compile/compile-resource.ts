import type { z } from 'zod';
import type { SecretPart } from '../api/config.ts';
import { PAUSE_ANNOTATION, resourceId, type Resource } from '../api/resource.ts';
import type { Snapshot } from '../api/snapshot.ts';
import { keyedHash } from '../util/hash.ts';
import { canonicalJson, jsonBytes } from '../util/json.ts';
import { check } from '../util/problems.ts';
import { ConfigMapReader } from './config-map-reader.ts';
import { Findings, type Diagnostic } from './findings.ts';
import { isTooDeep, MAX_DEPTH } from './nesting.ts';
import type { Reservations } from './reservations.ts';
import type { CompileInput, Scope } from './scope.ts';
import { SecretReader } from './secret-reader.ts';

/** What a shard or the store of last good versions puts around an entry. */
const FRAMING_BYTES = 100;

/** How one kind of resource becomes an entry of the config. */
export interface KindCompiler<Spec, Body extends { secret: SecretPart }> {
  schema: z.ZodType<Spec>;
  maxBytes: number;
  /**
   * Reports what is wrong, and still returns the safest entry that it can, since a last good version has to
   * be used whatever has changed around it. Undefined means that the resource may not take part at all.
   */
  build(spec: Spec, scope: Scope): Body | undefined;
  /** What `build` reads of other resources' entries. The memo builds again when this changes. */
  dependencies?(spec: Spec, resource: Resource): string;
  /** The last good spec, less the access that the newer, broken one takes away. */
  narrow?(lastGood: Spec, newer: unknown): Spec;
}

export interface Built<Spec, Body> {
  spec: Spec;
  entry: Body & { id: string; generation: number; version: string };
  snapshot: Snapshot;
  isDegraded: boolean;
}

interface Attempt<Spec, Body> {
  /** Absent if it has an error. */
  built?: Built<Spec, Body>;
  diagnostics: Diagnostic[];
  dependencies?: string | undefined;
}

export interface ResourceVersions<Spec, Body> {
  diagnostics: Diagnostic[];
  /** The resource as it is written now, if that compiled and no replica has rejected it. */
  current: Built<Spec, Body> | undefined;
  /** Its last good version, compiled only when asked for. */
  fallback(): Built<Spec, Body> | undefined;
}

/** Compiles one resource, and offers its last good version for when the current one cannot be used. */
export function compileResource<Spec, Body extends { secret: SecretPart }>(
  compiler: KindCompiler<Spec, Body>,
  resource: Resource,
  given: CompileInput,
  reservations: Reservations,
): ResourceVersions<Spec, Body> {
  const id = resourceId(resource);
  const { lastGood, rejected } = given.histories.get(id) ?? {};

  function build(
    spec: Spec,
    input: CompileInput,
    findings: Findings,
    past?: Snapshot,
  ): Built<Spec, Body> | undefined {
    const saved = past?.secretValues;
    const secrets = new SecretReader({ resource, input, findings, reservations, saved });
    const configMaps = new ConfigMapReader({ resource, input, findings, saved: past?.files });
    const body = compiler.build(spec, {
      input,
      resource,
      written: resource.spec,
      findings,
      secrets,
      configMaps,
    });
    if (body === undefined) return undefined;

    const { generation } = past ?? resource;
    const version = keyedHash(input.installation.key, { ...body, id, generation });
    const apiKeyHashes = body.secret.apiKeys.map((key) => key.sha256);
    const entry = { ...body, id, generation, version };
    const snapshot = { generation, spec, secretValues: secrets.values, files: configMaps.kept, apiKeyHashes };
    const bytes = Math.max(jsonBytes(entry), jsonBytes(snapshot)) + FRAMING_BYTES;
    return { spec, entry, snapshot: { ...snapshot, bytes }, isDegraded: findings.failures > 0 };
  }

  function attempt(input: CompileInput): Attempt<Spec, Body> {
    const findings = new Findings();
    if (isTooDeep(resource.spec)) {
      findings.error([], `It is nested more than ${MAX_DEPTH} levels deep. Flatten it.`, 'TooLarge');
      return { diagnostics: findings.diagnostics };
    }
    const checked = check(compiler.schema, resource.spec);
    for (const { path, message } of checked.ok ? [] : checked.problems) findings.error(path, message);
    const built = checked.ok ? build(checked.value, input, findings) : undefined;
    if (built === undefined || findings.failures > 0) return { diagnostics: findings.diagnostics };
    return {
      built,
      diagnostics: findings.diagnostics,
      dependencies: compiler.dependencies?.(built.spec, resource),
    };
  }

  /** On a cluster, an error of ours over one resource must not freeze the config of all the others. */
  function containedAttempt(input: CompileInput): Attempt<Spec, Body> {
    try {
      return attempt(input);
    } catch (error) {
      if (input.target !== 'cluster') throw error;
      // The error's own words stay out, since they could quote a Secret.
      const findings = new Findings();
      findings.error([], 'Hookgate failed while compiling it. `hookgate validate` shows the error.');
      return { diagnostics: findings.diagnostics };
    }
  }

  function isStillRight({ built, dependencies }: Attempt<Spec, Body>): boolean {
    if (built === undefined || dependencies !== compiler.dependencies?.(built.spec, resource)) return false;
    return built.snapshot.apiKeyHashes.every((keyHash) => reservations.mayHoldKey(id, keyHash));
  }

  function rememberedAttempt(): Attempt<Spec, Body> {
    const { uid, generation } = resource;
    if (given.memo === undefined || uid === undefined || resource === given.gateway)
      return containedAttempt(given);
    return given.memo.get(`${uid}/${generation}`, given, isStillRight, containedAttempt);
  }

  /** Generations would not tell, as they start anew when a resource is restored from a backup. */
  function isEdited(): boolean {
    if (lastGood === undefined || isTooDeep(resource.spec)) return true;
    const [written, kept] = [resource, lastGood].map(({ spec }) => compiler.schema.safeParse(spec).data);
    return written === undefined || canonicalJson(written) !== canonicalJson(kept ?? null);
  }

  function buildCurrent(findings: Findings): Built<Spec, Body> | undefined {
    if (resource.isAwaited) return undefined;
    if (resource.paused && isEdited()) {
      findings.missing([], `Edits wait until the annotation ${PAUSE_ANNOTATION} is removed.`, 'Paused');
      return undefined;
    }
    const { built, diagnostics } = rememberedAttempt();
    findings.diagnostics.push(...diagnostics);
    if (built === undefined) return undefined;

    const { bytes } = built.snapshot;
    if (bytes > compiler.maxBytes) {
      const message = `With its Secret values this ${resource.kind} takes ${bytes} bytes, and the limit is ${compiler.maxBytes}. Shorten or split it.`;
      findings.error([], message, 'TooLarge');
    } else if (!reservations.hasRoomFor(id, bytes)) {
      const message =
        "The Gateway's config has no room left for it. Shorten it, or move it to another Gateway.";
      findings.error([], message, 'TooLarge');
    }
    if (rejected?.version === built.entry.version) {
      findings.error([], `The gateway could not load it: ${rejected.message}`, 'LoadFailed');
    }
    return findings.failures > 0 ? undefined : built;
  }

  function fallback(): Built<Spec, Body> | undefined {
    const spec = compiler.schema.safeParse(lastGood?.spec).data;
    if (spec === undefined) return undefined;
    return build(compiler.narrow?.(spec, resource.spec) ?? spec, given, new Findings(), lastGood);
  }

  const findings = new Findings();
  const current = buildCurrent(findings);
  return { diagnostics: findings.diagnostics, current, fallback };
}
