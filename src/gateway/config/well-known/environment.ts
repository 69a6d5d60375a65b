import type { Logger } from 'pino';
import { z } from 'zod';
import type { Environment } from '../../../api/fields/pipeline-settings.ts';
import { wellKnown, type WellKnown } from '../../../api/fields/well-known.ts';
import { check } from '../../../util/problems.ts';
import { compileWellKnown } from '../../../compile/well-known.ts';

const DEFAULT_ROBOTS_TXT = `User-agent: *
Disallow: /

# This is an API gateway.
# It has no pages for crawlers.
`;

/** An env file cannot hold a line break, so a value that has none may write them as \n. */
function withLineBreaks(text: string): string {
  return text.includes('\n') ? text : text.replaceAll('\\n', '\n');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

const VARIABLES: Record<keyof WellKnown, { name: string; read: (text: string) => unknown }> = {
  enabled: { name: 'WELL_KNOWN_ENABLED', read: (text) => z.stringbool().safeParse(text).data ?? text },
  robotsTxt: { name: 'WELL_KNOWN_ROBOTS_TXT', read: withLineBreaks },
  securityTxt: { name: 'WELL_KNOWN_SECURITY_TXT', read: withLineBreaks },
  customFiles: { name: 'WELL_KNOWN_CUSTOM_FILES', read: parseJson },
  cacheMaxAge: { name: 'WELL_KNOWN_CACHE_MAX_AGE', read: parseJson },
  domain: { name: 'WELL_KNOWN_DOMAIN', read: String },
  contactEmail: { name: 'WELL_KNOWN_CONTACT_EMAIL', read: String },
};

/** The WELL_KNOWN_* variables, laid over the defaults. A bad value is logged and passed over. */
export class WellKnownDefaults {
  readonly enabled: boolean;
  readonly cacheMaxAge: number;
  readonly #spec: WellKnown = {};
  #compiled: { month: string; files: ReadonlyMap<string, string> } | undefined;

  constructor(env: Environment, logger: Logger) {
    for (const [field, { name: variable, read }] of Object.entries(VARIABLES)) {
      const text = env[variable];
      if (text === undefined || text === '') continue;
      const checked = check(wellKnown, { [field]: read(text) });
      if (checked.ok) Object.assign(this.#spec, checked.value);
      else logger.error({ variable }, `This variable is passed over. ${checked.problems[0]?.message}`);
    }
    for (const { severity, path, message } of compileWellKnown(this.#spec, new Date()).problems) {
      const fields = { variable: VARIABLES[path[0] as keyof WellKnown].name, file: path[1] };
      if (severity === 'error') logger.error(fields, `This file is passed over. ${message}`);
      else logger.warn(fields, message);
    }
    this.enabled = this.#spec.enabled ?? true;
    this.cacheMaxAge = this.#spec.cacheMaxAge ?? 3600;
  }

  /** No operator renews the Expires of these, so they are rendered anew each month. */
  files(): ReadonlyMap<string, string> {
    const now = new Date();
    const month = now.toISOString().slice(0, 7);
    if (this.#compiled?.month !== month) {
      const { files } = compileWellKnown(this.#spec, now);
      this.#compiled = {
        month,
        files: new Map(Object.entries({ 'robots.txt': DEFAULT_ROBOTS_TXT, ...files })),
      };
    }
    return this.#compiled.files;
  }
}
