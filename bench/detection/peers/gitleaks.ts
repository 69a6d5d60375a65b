import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { cacheFolder } from '../../../test/support/cache.ts';
import type { Mask, Outcome, Scanner } from '../scanner.ts';
import { importPackage } from './npm.ts';

const VERSION = 'v8.30.0';
const MODULE = `github.com/zricethezav/gitleaks/v8@${VERSION}`;

const finding = z.object({ RuleID: z.string(), Secret: z.string(), File: z.string(), StartLine: z.int() });
const rule = z.object({
  id: z.string(),
  regex: z.string().optional(),
  keywords: z.array(z.string()).default([]),
});
export type Rule = z.infer<typeof rule>;

export interface Gitleaks extends Scanner {
  /** The rules that the installed program was built with. */
  rules: Rule[];
}

function install(): { program: string; config: string } {
  const folder = join(cacheFolder('programs'), `gitleaks-${VERSION}`);
  const [program, config] = [join(folder, 'gitleaks'), join(folder, 'rules.toml')];
  if (existsSync(config)) return { program, config };

  mkdirSync(folder, { recursive: true });
  const options = { cwd: folder, env: { ...process.env, GOBIN: folder }, stdio: 'pipe' } as const;
  execFileSync('go', ['install', MODULE], options);
  const source = execFileSync('go', ['mod', 'download', '-json', MODULE], options).toString();
  const { Dir } = z.object({ Dir: z.string() }).parse(JSON.parse(source));
  copyFileSync(join(Dir, 'config', 'gitleaks.toml'), config);
  return { program, config };
}

/** It reports a secret's text and line. One that it had to decode is not in the text, and stands for its line. */
function maskOf(text: string, { RuleID: kind, Secret, StartLine }: z.infer<typeof finding>): Mask {
  const lines = text.split('\n', StartLine);
  const lineEnd = lines.join('\n').length;
  const lineStart = lineEnd - (lines.at(-1)?.length ?? 0);
  const start = text.indexOf(Secret, lineStart);
  return start < 0 ? { kind, start: lineStart, end: lineEnd } : { kind, start, end: start + Secret.length };
}

function scanWith(program: string, texts: string[]): Outcome[] {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-bench-'));
  try {
    const [files, report] = [join(folder, 'files'), join(folder, 'report.json')];
    mkdirSync(files);
    for (const [at, text] of texts.entries()) writeFileSync(join(files, `${at}.txt`), text);
    execFileSync(program, ['dir', files, '--report-path', report, '--exit-code', '0'], { stdio: 'pipe' });

    const outcomes = texts.map((): Outcome => ({ blocked: false, masks: [] }));
    for (const found of z.array(finding).parse(JSON.parse(readFileSync(report, 'utf8')))) {
      const at = Number(basename(found.File, '.txt'));
      outcomes[at].masks.push(maskOf(texts[at], found));
    }
    return outcomes;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function startGitleaks(): Promise<Gitleaks> {
  const { program, config } = install();
  const toml = await importPackage<{ parse(text: string): unknown }>('smol-toml', '1.4.2');
  const { rules } = z.object({ rules: z.array(rule) }).parse(toml.parse(readFileSync(config, 'utf8')));
  return {
    name: 'gitleaks',
    rules,
    scan: async (inputs) =>
      scanWith(
        program,
        inputs.map(({ text }) => text),
      ),
  };
}
