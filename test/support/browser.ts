import { execFileSync } from 'node:child_process';
import { chromium, type Browser, type Locator } from 'playwright-core';
import { expect } from 'vitest';
import { hasProgram } from './programs.ts';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

export const hasBrowser = () => hasProgram('chromium', 'apt-get install chromium');

/** In it, every name under `.test` leads to loopback. */
export function launchBrowser(): Promise<Browser> {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const args = [...QUIET, '--no-proxy-server', '--host-resolver-rules=MAP *.test 127.0.0.1'];
  return chromium.launch({ executablePath, args });
}

export const textOf = (locator: Locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join('\n').replaceAll(/\s+/g, ' '));
