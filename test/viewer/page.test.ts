import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { objectColour, PATH_COLOURS } from '../../src/export/drawing/palette.js';
import { boxCorners } from '../../src/geometry/box.js';
import type { ObjectBox } from '../../src/objects/results.js';
import { solve } from '../../src/pipeline/solve/solve.js';
import { VERDICT_COLOURS } from '../../src/viewer/page/path-colours.js';
import { VACANCY_COLOUR } from '../../src/viewer/page/vacated.js';
import { launchChromium } from '../../tools/browser.js';
import { camera, HOSTILE_LABEL, knownRunFiles, map, pixelOf, trajectory } from '../export/known-run.js';
import { range, scratchFiles } from '../support/input-files.js';
import { describeWithProgram } from '../support/programs.js';
import { CUP_UNTIL, knownQuality, knownReport, renderKnownReport, SETTLED_AT } from './known-report.js';
import { visitedMap } from './known-visit.js';
import { boundsOf, eventually, pixelsOf, placesOf } from './screen.js';

const { file, folder } = scratchFiles();

async function labelAt(page: Page, text: string) {
  const label = page.locator('.labels .name', { hasText: text });
  await label.waitFor();
  const { x = 0, y = 0, width = 0 } = (await label.boundingBox()) ?? {};
  return { x: x + width / 2, y };
}

/** A robot that circles two beacons, with exact ranges. */
function beaconGraph() {
  const beacons = [
    [-14, 0],
    [10, 12],
  ];
  const poses = range(30).map((index) => [10 * Math.sin(index / 5), -10 * Math.cos(index / 5), index / 5]);
  const noise = 'covariance 1e-4 0 0 0 1e-4 0 0 0 1e-5';
  return [
    ...poses.map((pose, index) => `Variable Pose SE2 X${index} ${pose.join(' ')}`),
    ...beacons.map((beacon, index) => `Variable Landmark R2 L${index} ${beacon.join(' ')}`),
    `Factor UnarySE2ApproximateGaussianPriorFactor X0 ${poses[0].join(' ')} ${noise}`,
    ...range(29).map(
      (at) =>
        `Factor SE2RelativeGaussianLikelihoodFactor X${at} X${at + 1} ${10 * Math.sin(0.2)} ${10 - 10 * Math.cos(0.2)} 0.2 ${noise}`,
    ),
    ...poses.flatMap(([x, y], at) =>
      beacons.map(
        ([u, v], index) => `Factor SE2R2RangeGaussianLikelihoodFactor X${at} L${index} ${Math.hypot(x - u, y - v)} 0.3`,
      ),
    ),
  ].join('\n');
}

describeWithProgram('chromium', 'the report, opened from disk', (chromium) => {
  let browser: Browser;
  let page: Page;
  let known: string;
  let faults: string[];

  async function open(path: string, { width = 1200, height = 760, before = () => {} } = {}) {
    const url = pathToFileURL(path).href;
    faults = [];
    page = await browser.newPage({ viewport: { width, height }, reducedMotion: 'reduce' });
    page.setDefaultTimeout(60_000);
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
    page.on(
      'request',
      (request) => request.url() === url || request.url().startsWith('data:') || faults.push(request.url()),
    );
    await page.addInitScript(before);
    await page.goto(url);
  }
  const row = (text: string) => page.locator('.object', { hasText: text });
  const place = () => page.locator('.timeline strong').textContent();

  beforeAll(async () => {
    browser = await launchChromium(chromium);
    known = file('report #1.html', await renderKnownReport());
  });
  afterEach(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  afterAll(() => browser.close());

  test('opens on the final map, upright and framed, and its layers can be hidden', async () => {
    await open(known);
    expect(await place()).toBe('Final map');
    await eventually(() => page.locator('.labels .name:visible').count()).toBe(map.objects.length);
    const scene = page.locator('.scene canvas');
    const drawn = await pixelsOf(scene, PATH_COLOURS.refined);
    expect(drawn).toBeGreaterThan(500);
    await page.getByRole('button', { name: 'Refined' }).click();
    await eventually(() => pixelsOf(scene, PATH_COLOURS.refined)).toBeLessThan(drawn / 3);
    expect(await page.locator('.scene .chip').allTextContents()).toEqual(
      expect.arrayContaining(['Input', 'Truth', 'Boxes', 'Points']),
    );

    const gap = async () => Math.abs((await labelAt(page, '#0')).x - (await labelAt(page, '#2')).x);
    const opening = await gap();
    await page.getByRole('button', { name: 'Room', exact: true }).click();
    await eventually(gap).toBeLessThan(0.9 * opening);

    // From above, the bowls (0.6 apart) and the cup (0.5 from each) keep their proportions only if up was found.
    await page.getByLabel('Timeline').fill('23');
    await page.getByRole('button', { name: 'Top', exact: true }).click();
    await eventually(async () => {
      const [a, b, cup] = [await labelAt(page, '#0'), await labelAt(page, '#2'), await labelAt(page, '#5')];
      const between = (p: typeof a, q: typeof a) => Math.hypot(p.x - q.x, p.y - q.y);
      return Math.abs(between(a, cup) / between(a, b) - 5 / 6) + Math.abs(between(b, cup) / between(a, b) - 5 / 6);
    }).toBeLessThan(0.06);
  });

  test("scrubs and plays from particles to Gaussians, with each detection's fate", async () => {
    await open(known);
    await page.getByLabel('Timeline').fill('0');
    expect(await place()).toBe('Keyframe 1');
    expect(await page.locator('.detection .fate').allTextContents()).toEqual([
      'new #0',
      'new #2',
      'new #5',
      'new #6',
      'rejected',
    ]);
    expect(await page.locator('.detection').last().textContent()).toContain('the border cuts it');
    expect([await row('cup').getAttribute('data-state'), await row('chair').getAttribute('data-state')]).toEqual([
      'particles',
      'unseen',
    ]);
    for (let step = 0; step < SETTLED_AT; step++) await page.keyboard.press('ArrowRight');
    expect([await place(), await row('cup').getAttribute('data-state')]).toEqual([
      `Keyframe ${SETTLED_AT + 1}`,
      'gaussian',
    ]);
    await page.getByLabel('Timeline').fill('21');
    await page.getByRole('button', { name: 'Play', exact: true }).click();
    await eventually(place).toBe('Final map');
    await page.getByRole('button', { name: 'Play', exact: true }).waitFor();
  });

  test('shows a picked object in both views, whichever it was picked in', async () => {
    await open(known);
    const picture = page.locator('.picture canvas');
    const cupColour = objectColour(2);
    await page.getByLabel('Timeline').fill('20');
    await eventually(() => pixelsOf(picture, objectColour(0))).toBeGreaterThan(200);
    expect(await pixelsOf(picture, cupColour)).toBe(0);

    await page.getByLabel('Search objects').fill('CUP');
    expect(await page.locator('.object:visible').count()).toBe(1);
    await eventually(() =>
      row('cup')
        .locator('img')
        .evaluate((crop: HTMLImageElement) => crop.naturalWidth),
    ).toBeGreaterThan(0);
    await row('cup').click();
    expect(await place()).toBe(`Keyframe ${CUP_UNTIL + 1}`);
    await eventually(() => page.locator('.labels .picked').textContent()).toBe('cup#5');
    await eventually(() => pixelsOf(picture, cupColour)).toBeGreaterThan(200);
    expect(await pixelsOf(picture, objectColour(0))).toBe(0);

    const zoom = ((await picture.boundingBox())?.width ?? 0) / camera.width;
    const [x, y] = pixelOf(trajectory[CUP_UNTIL].worldFromCamera, map.objects[0].position).map((value) => value * zoom);
    await picture.click({ position: { x, y } });
    expect(await page.locator('.details').textContent()).toMatch(/bowl#0.*Size0.41 × 0.33 × 0.21To #51.25/);
    await page.locator('.labels .name', { hasText: '#2' }).click();
    expect(await page.locator('.details h3').textContent()).toBe('bowl#2');
    await page.keyboard.press('Escape');
    expect(await page.locator('.details').isVisible()).toBe(false);
  });

  test('draws a box where it is in the keyframe, and on a floor plan that can be picked from', async () => {
    await open(known);
    await row('#0').click();
    await page.getByLabel('Timeline').fill('20');
    for (const name of ['Detections', 'Beliefs']) await page.locator('.keyframe .chip', { hasText: name }).click();
    const picture = page.locator('.picture canvas');
    const zoom = ((await picture.boundingBox())?.width ?? 0) / camera.width;
    const corners = boxCorners(map.objects[0].box as ObjectBox).map((corner) =>
      pixelOf(trajectory[20].worldFromCamera, corner).map((value) => value * zoom),
    );
    const offBy = async () => {
      const drawn = boundsOf(await placesOf(picture, objectColour(0), 45));
      return Math.max(...boundsOf(corners).map((value, at) => Math.abs(value - drawn[at])));
    };
    await eventually(offBy).toBeLessThan(2.5);

    await page.getByRole('button', { name: 'Floor plan' }).click();
    for (const name of ['Labels', 'Points']) await page.locator('.plan .chip', { hasText: name }).click();
    await page.keyboard.press('Escape');
    const plan = page.locator('.plan canvas');
    await eventually(() => pixelsOf(plan, objectColour(1))).toBeGreaterThan(20);
    const [bowl, other] = [
      boundsOf(await placesOf(plan, objectColour(1))),
      boundsOf(await placesOf(plan, objectColour(2))),
    ];
    const longest = ([left, top, right, bottom]: number[]) => Math.max(right - left, bottom - top);
    expect(longest(bowl) / longest(other)).toBeCloseTo(0.165 / 0.115, 0.7);
    await plan.click({ position: { x: bowl[0] + 3, y: bowl[1] + 3 } });
    expect(await page.locator('.details h3').textContent()).toBe('bowl#2');
  });

  test("lists sizes, marks guesses, and shows metres once one object's size is given", async () => {
    await open(known);
    expect(await row('cup').locator('.size').textContent()).toBe('0.29 × 0.23 × ~0.14');
    await row('#0').click();
    await page.getByLabel('Longest side').fill('16.5');
    await page.keyboard.press('Enter');
    expect(await row('#6').locator('.size').textContent()).toBe('30 × 24 × 15 cm');
    expect(await page.locator('.ruler code').textContent()).toBe('--scale-size 0=16.5cm');
    await row('#2').click();
    expect(await page.locator('.details').textContent()).toContain('To #060 cm');
  });

  test('leads with the verdict, whose stretches colour the path and lead to their keyframes', async () => {
    const objects = map.objects.map((object) => ({ ...object, box: undefined }));
    const run = { ...knownReport.run, quality: knownQuality };
    await open(file('poor.html', await renderKnownReport({ run, map: { ...map, objects, up: undefined } })));
    expect(await page.locator('.statistic').first().textContent()).toBe('poorverdict');
    expect(await page.locator('.verdict .grade').allTextContents()).toEqual(['poor', 'doubtful', 'note']);
    expect(await page.locator('.verdict li').first().textContent()).toContain(HOSTILE_LABEL);
    expect(await page.locator('.map').textContent()).toMatch(/Sizes.*Up was not found/s);
    const scene = page.locator('.scene canvas');
    await eventually(() => pixelsOf(scene, VERDICT_COLOURS.poor)).toBeGreaterThan(100);
    await page.getByRole('button', { name: '0:00.5–0:01.5' }).click();
    expect(await place()).toBe('Keyframe 5');
    await eventually(() => pixelsOf(scene, VERDICT_COLOURS.poor)).toBeLessThan(10);
    expect(await pixelsOf(scene, VERDICT_COLOURS.doubtful)).toBeGreaterThan(50);
  });

  test('fits a phone, keeps hostile text as text, and shows warnings, timings and errors', async () => {
    await open(known, { width: 360, height: 700 });
    await eventually(() => page.locator('#accuracy polyline').count()).toBe(4);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    expect(await page.locator('h1').textContent()).toBe(HOSTILE_LABEL);
    expect(await row('#6').locator('b').textContent()).toBe(HOSTILE_LABEL);
    expect(await page.locator('#warnings li').textContent()).toBe(knownReport.run.warnings[0]);
    expect(await page.locator('img[src=x]').count()).toBe(0);
    expect(await page.locator('#timings tr', { hasText: 'Detect' }).textContent()).toBe('Detect900 ms37.5 ms');
  });

  test('works without WebGL, and with nothing mapped', async () => {
    const result = { ...knownReport.result, objects: [] };
    const empty = file('empty.html', await renderKnownReport({ map: { ...map, objects: [] }, result }));
    await open(empty);
    expect(await page.locator('.objects .empty').textContent()).toBe('No objects were mapped.');
    await page.getByLabel('Timeline').fill('3');
    await eventually(() => pixelsOf(page.locator('.scene canvas'), PATH_COLOURS.refined)).toBeGreaterThan(50);
    expect(faults).toEqual([]);
    await page.close();

    const before = () => {
      const { getContext } = HTMLCanvasElement.prototype;
      HTMLCanvasElement.prototype.getContext = function (this: HTMLCanvasElement, kind: string) {
        return kind === '2d' ? getContext.call(this, kind) : null;
      } as typeof getContext;
    };
    await open(known, { before });
    await eventually(() => pixelsOf(page.locator('.plan canvas'), PATH_COLOURS.refined)).toBeGreaterThan(50);
    expect(await page.locator('.scene').textContent()).toContain('needs WebGL');
    await row('cup').click();
    expect(await page.locator('.details h3').textContent()).toBe('cup#5');
  });

  test('a solved planar graph opens from above, and starts as rings', async () => {
    const out = folder();
    await solve({ graph: file('beacons.fg', beaconGraph()), out });
    await open(join(out, 'report.html'));
    const [first, second] = [await labelAt(page, 'L0'), await labelAt(page, 'L1')];
    expect((first.y - second.y) / (second.x - first.x)).toBeCloseTo(12 / 24, 1);
    expect(second.x).toBeGreaterThan(first.x);
    expect(await page.locator('.keyframe').count()).toBe(0);
    await page.getByLabel('Timeline').fill('0');
    expect([await place(), await row('L1').getAttribute('data-state')]).toEqual(['Pose 1', 'particles']);
  });

  test('a later visit lists its changes with pictures, and marks the places that were left', async () => {
    const earlierRun = folder({ ...knownRunFiles(), 'report.html': await renderKnownReport() });
    await open(file('visit.html', await renderKnownReport({ map: visitedMap, earlierRun })));
    expect(await page.locator('.change .badge').allTextContents()).toEqual(['moved', 'missing', 'new']);
    expect(await page.locator('.change img').count()).toBe(6);
    await page.getByRole('button', { name: 'Floor plan' }).click();
    await eventually(() => pixelsOf(page.locator('.plan canvas'), VACANCY_COLOUR)).toBeGreaterThan(50);
    await page.locator('.change').first().click();
    expect(await page.locator('.details').textContent()).toMatch(/bowl#2.*Moved by1Belief/);
  });
});
