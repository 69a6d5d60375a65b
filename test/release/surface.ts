// A checkout's public surface, as one line for each thing that a program or a manifest can rely on.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { parse } from 'yaml';
import { commandOf, entryPoints, readJson, run } from './checkout.ts';

interface Schema {
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  default?: unknown;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
  if?: Schema;
  then?: Schema;
}

async function* exportLines(root: string) {
  for (const [path, source] of entryPoints(root)) {
    for (const [name, value] of Object.entries(await import(source))) {
      yield `export ${path} ${name} is ${typeof value}`;
      const prototype: object = (value as { prototype?: object }).prototype ?? {};
      for (const member of Object.getOwnPropertyNames(prototype)) {
        if (member !== 'constructor') yield `export ${path} ${name} has ${member}`;
      }
    }
  }
}

function* commandLines(command: Command, parent = 'command'): Generator<string> {
  const name = `${parent} ${command.name()}`;
  yield name;
  for (const [index, { required, variadic }] of command.registeredArguments.entries()) {
    yield `${name} argument-${index + 1}`;
    if (variadic) yield `${name} argument-${index + 1} takes several`;
    if (required) yield `${name} requires argument-${index + 1}`;
  }
  for (const option of command.options) {
    const flag = `${name} ${option.long}`;
    yield `${flag} takes ${option.isBoolean() ? 'no value' : 'a value'}`;
    if (option.variadic) yield `${flag} takes several`;
    if (option.short) yield `${flag} is also ${option.short}`;
    if (option.envVar) yield `${flag} is also $${option.envVar}`;
    for (const choice of option.argChoices ?? []) yield `${flag} may be ${choice}`;
    if (option.mandatory) yield `${name} requires ${option.long}`;
  }
  for (const child of command.commands) yield* commandLines(child, name);
}

function* schemaLines(schema: Schema, path: string, isAlternative = false): Generator<string> {
  yield path;
  for (const type of [schema.type ?? []].flat()) yield `${path} takes ${type}`;
  for (const value of schema.enum ?? []) yield `${path} may be ${JSON.stringify(value)}`;
  if ('default' in schema) yield `${path} defaults to ${JSON.stringify(schema.default)}`;
  // What only one alternative requires is not required of everyone.
  if (!isAlternative) for (const name of schema.required ?? []) yield `${path} requires ${name}`;

  for (const [name, field] of Object.entries(schema.properties ?? {}))
    yield* schemaLines(field, `${path}.${name}`);
  if (schema.items) yield* schemaLines(schema.items, `${path}[]`);
  if (typeof schema.additionalProperties === 'object')
    yield* schemaLines(schema.additionalProperties, `${path}.*`);
  for (const alternative of schema.anyOf ?? schema.oneOf ?? []) yield* schemaLines(alternative, path, true);
}

function* crdLines(root: string) {
  for (const file of globSync(join(root, 'crds/hookgate.dev_*.yaml'))) {
    const { names, group, versions } = parse(readFileSync(file, 'utf8')).spec;
    for (const name of [names.plural, ...(names.shortNames ?? [])])
      yield `resource ${names.kind} is also ${name}`;
    for (const { name, served, schema } of versions) {
      if (served) yield* schemaLines(schema.openAPIV3Schema, `field ${group}/${name} ${names.kind}`);
    }
  }
}

/** The schema for editors has each built-in's config, under a condition on `builtin`. */
function* builtinLines(schema: Schema): Generator<string> {
  const builtin = schema.if?.properties?.builtin?.const;
  const config = schema.then?.properties?.config;
  if (typeof builtin === 'string' && config) yield* schemaLines(config, `config ${builtin}`);
  for (const part of [...(schema.allOf ?? []), schema.then, schema.properties?.spec]) {
    if (part) yield* builtinLines(part);
  }
}

/** After an upgrade the operator must find its objects again, and Kubernetes lets no selector change. */
async function* objectLines(root: string, written: string) {
  for (const file of ['policy.yaml', 'services.yaml']) {
    const args = [commandOf(root), 'render', '-o', 'json', '-f', file];
    for (const object of JSON.parse(await run(process.execPath, args, written)).items) {
      // A Job is named for a hash of its inputs, and is replaced when they change.
      if (object.kind === 'Job') continue;
      const name = `object ${object.kind}/${object.metadata.name}`;
      yield name;
      for (const key of Object.keys(object.stringData ?? {})) yield `${name} holds ${key}`;
      if (object.kind === 'Deployment') yield `${name} selects ${JSON.stringify(object.spec.selector)}`;
    }
  }
}

export async function surfaceOf(root: string, command: Command, written: string) {
  const lines: string[] = [
    ...(await Array.fromAsync(exportLines(root))),
    ...commandLines(command),
    ...crdLines(root),
    ...builtinLines(readJson(join(root, 'schemas/manifest.json'))),
    ...schemaLines(readJson(join(root, 'schemas/cases.json')), 'cases file'),
    ...(await Array.fromAsync(objectLines(root, written))),
  ];
  return [...new Set(lines)].toSorted();
}

/** What a release offered that is gone, and what is newly required of something that it offered. */
export function breaksBetween(released: readonly string[], today: readonly string[]) {
  const [before, now] = [new Set(released), new Set(today)];
  const requirer = (line: string) => /^(.+) requires \S+$/.exec(line)?.[1];
  const gone = released.filter((line) => !now.has(line) && requirer(line) === undefined);
  const required = today.filter((line) => !before.has(line) && before.has(requirer(line) ?? ''));
  return [...gone.map((line) => `gone: ${line}`), ...required.map((line) => `new: ${line}`)];
}
