import type { GatewayConfig } from '../../../api/config.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { WellKnownDefaults } from './environment.ts';

/** The names and descriptions are ContextForge's, for the clients of its status route. */
export const SUPPORTED_FILES: ReadonlyMap<string, string> = new Map([
  ['robots.txt', 'Robot exclusion standard'],
  ['security.txt', 'Security contact information'],
  ['ai.txt', 'AI usage policies'],
  ['dnt-policy.txt', 'Do Not Track policy'],
  ['change-password', 'Change password URL'],
]);

const STANDARD_FILES = ['robots.txt', 'security.txt'];

/** The files of one revision: the Gateway's own over the defaults. They are only ever in memory. */
export class WellKnownFiles {
  readonly enabled: boolean;
  readonly cacheMaxAge: number;
  readonly #written: ReadonlyMap<string, string>;
  readonly #defaults: WellKnownDefaults;

  constructor({ gateway, wellKnownFiles }: GatewayConfig, defaults: WellKnownDefaults) {
    this.enabled = gateway.wellKnown.enabled ?? defaults.enabled;
    this.cacheMaxAge = gateway.wellKnown.cacheMaxAge ?? defaults.cacheMaxAge;
    this.#written = new Map(Object.entries(wellKnownFiles));
    this.#defaults = defaults;
  }

  /** The text of a file that is configured, whether or not files are served. */
  text(name: string): string | undefined {
    const text = this.#written.get(name) ?? this.#defaults.files().get(name);
    return name === 'security.txt' && text === '' ? undefined : text;
  }

  knownNames(): string[] {
    return [
      ...new Set([...SUPPORTED_FILES.keys(), ...this.#defaults.files().keys(), ...this.#written.keys()]),
    ];
  }

  status(): JsonObject {
    const { enabled, cacheMaxAge } = this;
    const configured = this.knownNames().filter((name) => this.text(name) !== undefined);
    return {
      enabled,
      configured_files: configured.map((name) => ({
        path: `/.well-known/${name}`,
        enabled,
        description: STANDARD_FILES.includes(name) ? SUPPORTED_FILES.get(name) : 'Custom well-known file',
        cache_max_age: cacheMaxAge,
      })),
      supported_files: [...SUPPORTED_FILES.keys()],
      cache_max_age: cacheMaxAge,
    };
  }
}
