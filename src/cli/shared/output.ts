import { Option } from 'commander';

/** The first format is the default. */
export function outputOption(...formats: [string, ...string[]]): Option {
  return new Option('-o, --output <format>', 'how to print').choices(formats).default(formats[0]);
}

export function jsonText(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}

/** Kubernetes objects as one JSON document, which kubectl and `-f` both read. */
export function jsonList(items: readonly object[]): string {
  return jsonText({ apiVersion: 'v1', kind: 'List', items });
}
