/** Remakes docs/images from the report of `gapslam demo`. Usage: screenshots.ts RUN [CHROMIUM] */
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import sharp from 'sharp';
import { RUN_FILES } from '../src/io/run/run-folder.js';
import { packageFile } from '../src/support/package-files.js';
import { launchChromium } from './browser.js';

/** A stop at which the demo's first objects are still cones. */
const EARLY_STEP = 0;

async function save(page: Page, name: string): Promise<void> {
  await page.evaluate(() => (document.activeElement as HTMLElement).blur());
  await page.waitForTimeout(1500);
  const { y = 0, height = 0 } = (await page.locator('main').boundingBox()) ?? {};
  const clip = { x: 0, y: 0, width: page.viewportSize()?.width ?? 0, height: y + height + 9 };
  await sharp(await page.screenshot({ clip }))
    .jpeg({ quality: 90, chromaSubsampling: '4:4:4', mozjpeg: true })
    .toFile(packageFile(`docs/images/${name}.jpg`));
}

const [runFolder, chromium = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim()] = process.argv.slice(2);
if (!runFolder) throw new Error('Name the run folder of "gapslam demo".');
const browser = await launchChromium(chromium);
try {
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, deviceScaleFactor: 1.25 });
  await page.goto(pathToFileURL(resolve(runFolder, RUN_FILES.report)).href);
  await save(page, 'report');
  await page.getByRole('button', { name: 'Floor plan' }).click();
  await save(page, 'plan');
  await page.getByRole('button', { name: '3D', exact: true }).click();
  await page.getByLabel('Timeline').fill(String(EARLY_STEP));
  await save(page, 'timeline');
} finally {
  await browser.close();
}
