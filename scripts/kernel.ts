import { readFileSync } from 'node:fs';
import loadWabt from 'wabt';

/** Assembles WebAssembly text into a module that exports the binary, so that users need no assembler. */
export async function kernelModule(path: string): Promise<string> {
  const features = { relaxed_simd: true };
  const module = (await loadWabt()).parseWat(path, readFileSync(path, 'utf8'), features);
  module.validate(features);
  const base64 = Buffer.from(module.toBinary({}).buffer).toString('base64');
  return `// Generated from kernel.wat by \`npm run generate\`.\nexport const KERNEL_BASE64: string =\n  '${base64}';\n`;
}
