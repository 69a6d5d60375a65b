import { z } from 'zod';
import { SECRET, type KubeObject } from './objects.ts';

const storedData = z.record(z.string(), z.string()).catch({});

/** The data of a ConfigMap or a Secret, as text. */
export function dataOf(object: KubeObject): Map<string, string> {
  const isEncoded = object.kind === SECRET.kind;
  const entries = Object.entries(storedData.parse(object.data));
  return new Map(
    entries.map(([key, value]) => [key, isEncoded ? Buffer.from(value, 'base64').toString() : value]),
  );
}
