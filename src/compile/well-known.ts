import type { WellKnown } from '../api/fields/well-known.ts';
import type { FieldPath } from '../util/problems.ts';
import { completeSecurityTxt, isSigned, type Remark } from './security-txt.ts';

export interface CompiledWellKnown {
  /** Only what the spec wrote, ready to serve. An empty security.txt turns that file off. */
  files: Record<string, string>;
  problems: (Remark & { path: FieldPath })[];
}

interface Rendered {
  text: string;
  remarks: Remark[];
}

const VARIABLE_FIELDS = new Map<string, 'domain' | 'contactEmail'>([
  ['DOMAIN', 'domain'],
  ['CONTACT_EMAIL', 'contactEmail'],
]);

const RESERVED_NAMES = new Map([
  ['robots.txt', 'Write this file as robotsTxt.'],
  ['security.txt', 'Write this file as securityTxt.'],
  ['oauth-protected-resource', 'The gateway makes this file from auth.jwt. Remove it.'],
]);

/** A file's name is also its key in a ConfigMap. */
const FILE_NAME = /^[A-Za-z0-9][-A-Za-z0-9_.]{0,252}$/;

function fillVariables(template: string, spec: WellKnown): Rendered {
  if (isSigned(template)) return { text: template, remarks: [] };

  const remarks = new Map<string, Remark>();
  const text = template.replaceAll(/\{\{ ?([A-Z_]+) ?\}\}/g, (written, name: string) => {
    const field = VARIABLE_FIELDS.get(name);
    if (field === undefined) {
      const message = `${written} is served as written. The variables are {{DOMAIN}} and {{CONTACT_EMAIL}}.`;
      remarks.set(name, { severity: 'warning', message });
      return written;
    }
    if (spec[field] === undefined) {
      remarks.set(name, { severity: 'error', message: `${written} has no value. Set wellKnown.${field}.` });
    }
    return spec[field] ?? written;
  });
  return { text, remarks: [...remarks.values()] };
}

function renderSecurityTxt(template: string, spec: WellKnown, now: Date): Rendered {
  if (template.trim() === '') return { text: '', remarks: [] };
  const filled = fillVariables(template, spec);
  const completed = completeSecurityTxt(filled.text, now);
  return { text: completed.text, remarks: [...filled.remarks, ...completed.remarks] };
}

function renderCustomFile(name: string, template: string, spec: WellKnown): Rendered {
  const { text, remarks } = fillVariables(template, spec);
  const refuse = (message: string): Rendered => ({ text, remarks: [{ severity: 'error', message }] });

  const reserved = RESERVED_NAMES.get(name);
  if (reserved !== undefined) return refuse(reserved);
  if (!FILE_NAME.test(name)) {
    return refuse('Name the file with letters, digits, "-", "_" and ".", starting with a letter or digit.');
  }
  if (name !== 'change-password') return { text, remarks };

  const target = URL.parse(text.trim());
  if (target !== null && /^https?:$/.test(target.protocol)) return { text: target.href, remarks };
  return refuse('change-password is a redirect. Write the URL of the page on which passwords are changed.');
}

/** Renders the files that a spec wrote. One that has an error is left out. */
export function compileWellKnown(spec: WellKnown | undefined, now: Date): CompiledWellKnown {
  const compiled: CompiledWellKnown = { files: {}, problems: [] };
  if (spec === undefined) return compiled;

  const add = (name: string, path: FieldPath, { text, remarks }: Rendered): void => {
    compiled.problems.push(...remarks.map((remark) => ({ ...remark, path })));
    if (remarks.every(({ severity }) => severity === 'warning')) compiled.files[name] = text;
  };

  const { robotsTxt, securityTxt, customFiles = {} } = spec;
  if (robotsTxt !== undefined) add('robots.txt', ['robotsTxt'], fillVariables(robotsTxt, spec));
  if (securityTxt !== undefined)
    add('security.txt', ['securityTxt'], renderSecurityTxt(securityTxt, spec, now));
  for (const [name, template] of Object.entries(customFiles)) {
    add(name, ['customFiles', name], renderCustomFile(name, template, spec));
  }
  return compiled;
}
