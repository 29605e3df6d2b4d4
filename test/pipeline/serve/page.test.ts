import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { colourBytes, objectColour, PATH_COLOURS } from '../../../src/export/drawing/palette.js';
import { distance } from '../../../src/geometry/vector.js';
import { median } from '../../../src/support/statistics.js';
import { launchChromium } from '../../../tools/browser.js';
import { camera, HOSTILE_LABEL, map, pixelOf, trajectory } from '../../export/known-run.js';
import { scratchFiles } from '../../support/input-files.js';
import { describeWithProgram } from '../../support/programs.js';
import { BACKDROP, CUP_UNTIL, renderKnownReport, SETTLED_AT } from '../../viewer/known-report.js';
import { eventually, pixelsOf, placesOf } from '../../viewer/screen.js';
import { image, knownFeed } from './known-feed.js';

const { file } = scratchFiles();

describeWithProgram('chromium', 'the live page', (chromium) => {
  let browser: Browser;
  let page: Page;
  let feed: Awaited<ReturnType<typeof knownFeed>>;
  let faults: string[];

  async function open() {
    faults = [];
    feed = await knownFeed({ up: map.up });
    page = await browser.newPage({ viewport: { width: 1100, height: 640 }, reducedMotion: 'reduce' });
    page.setDefaultTimeout(60_000);
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
    await page.goto(feed.view.url);
  }
  const count = (selector: string) => eventually(() => page.locator(selector).count());
  const place = () => eventually(() => page.locator('.timeline strong').textContent());

  beforeAll(async () => {
    browser = await launchChromium(chromium);
  });
  afterEach(async () => {
    await Promise.all([feed.view.close(), page.close()]);
    expect([...faults, ...feed.warnings]).toEqual([]);
  });
  afterAll(() => browser.close());

  test('grows from nothing, is whole after a reload, holds still when paused, and ends as the report', async () => {
    await open();
    await page.getByText('None yet.').waitFor();
    await feed.play(SETTLED_AT - 1);
    await count('.object[data-state=particles]').toBe(4);
    await feed.play(4);
    await count('.object[data-state=gaussian]').toBe(4);
    feed.view.showWarning(HOSTILE_LABEL);

    await page.reload();
    await count('.object[data-state=gaussian] img').toBeGreaterThan(0);
    await count('.labels .name').toBe(4);
    await eventually(() => pixelsOf(page.locator('.scene canvas'), PATH_COLOURS.refined)).toBeGreaterThan(100);
    await eventually(() => page.locator('#warnings li').textContent()).toBe(HOSTILE_LABEL);
    expect(await page.locator('h1').textContent()).toBe(HOSTILE_LABEL);
    expect(await page.locator('img:not([src^="data:image/jpeg"])').count()).toBe(0);

    await page.getByLabel('Timeline').fill('1');
    await feed.play(CUP_UNTIL + 2 - feed.count);
    await count('.object').toBe(3);
    await place().toBe('Keyframe 2');
    await count('.object[data-state=particles]').toBe(3);
    await page.getByRole('button', { name: 'Back to the present' }).click();
    await place().toBe('Now');

    feed.state = 'lost';
    await page.getByText('Tracking is lost').waitFor();
    await feed.view.close(file('report.html', await renderKnownReport()));
    await place().toBe('Final map');
    await count('.labels .name:visible').toBe(map.objects.length);
  });

  test("masks follow their objects into the camera's newer pictures, and a run that fails says so", async () => {
    await open();
    await feed.play(SETTLED_AT + 2);
    await page.getByRole('button', { name: 'Beliefs, 3σ' }).click();
    const { worldFromCamera } = trajectory[SETTLED_AT + 5];
    const canvas = page.locator('.picture canvas');
    const zoom = ((await canvas.boundingBox())?.width ?? 0) / camera.width;
    const [x, y] = pixelOf(worldFromCamera, map.objects[0].position);
    expect(
      distance([x, y, 0], [...pixelOf(trajectory[SETTLED_AT + 1].worldFromCamera, map.objects[0].position), 0]),
    ).toBeGreaterThan(30);
    await eventually(async () => {
      feed.view.showFrame({ time: 2, image, camera, worldFromCamera });
      // A mask's tint is a fifth of its colour.
      const tint = colourBytes(objectColour(0)).map((byte) => Math.round(0.2 * byte + 0.8 * BACKDROP).toString(16));
      const places = await placesOf(canvas, `#${tint.join('')}`, 3);
      const [u, v] = [0, 1].map((axis) => median(places.map((place) => place[axis])) / zoom);
      return Math.hypot(u - x, v - y);
    }).toBeLessThan(8);
    await feed.view.close();
    await page.getByText('The run ended without a report').waitFor();
  });
});
