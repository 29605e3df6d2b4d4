import { type Browser, chromium } from 'playwright-core';

/** Chromium with no traffic of its own, and with WebGL in software where there is no graphics card. */
export function launchChromium(executablePath: string): Promise<Browser> {
  const quiet = [
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return chromium.launch({ executablePath, args: [...quiet, '--enable-unsafe-swiftshader'] });
}
