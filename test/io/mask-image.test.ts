import sharp from 'sharp';
import { expect, test } from 'vitest';
import { readMaskImage } from '../../src/io/frames/mask-image.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { findFixedRegions } from '../../src/pipeline/survey/fixed-regions.js';
import { colmapModel } from '../../tools/captures/formats.js';
import { CARD, collectWarnings, range, refusal, scratchFiles } from '../support/input-files.js';
import { inputsOf, shots } from './capture-scene.js';

const { file, folder } = scratchFiles();

/** The bottom-left corner is `ink`, and the rest `paper`. */
async function mask(ink: number, paper: number) {
  const data = Uint8Array.from(range(64 * 48), (at) => (at % 64 < 16 && at >= 40 * 64 ? ink : paper));
  return file(
    'mask.png',
    await sharp(data, { raw: { ...CARD, channels: 1 } })
      .png()
      .toBuffer(),
  );
}

test.each([
  [0, 255, 0],
  [255, 0, 1],
])('%i on %i marks a region, with %i warnings', async (ink, paper, count) => {
  const { warn, warnings } = collectWarnings();
  expect(await readMaskImage(await mask(ink, paper), { width: 128, height: 96 }, warn)).toEqual([[0, 80, 32, 96]]);
  expect(warnings).toHaveLength(count);
});

test('a mask that is blank, of another shape or no image is refused', async () => {
  expect(await refusal(readMaskImage(await mask(0, 0), CARD, () => {}))).toMatch(/marks nothing/);
  expect(await refusal(readMaskImage(await mask(0, 255), { width: 48, height: 64 }, () => {}))).toMatch(
    /different shape/,
  );
  expect(await refusal(readMaskImage(file('mask.png', 'text'), CARD, () => {}))).toMatch(/can't be read/);
});

test('its regions reach the object map and the tracker', async () => {
  const input = folder(colmapModel(shots));
  const { odometry, masked, frames, fingerprint } = await inputsOf({ input, mask: await mask(0, 255) });
  expect(odometry.fixedRegions).toEqual([[0, 40, 16, 48]]);
  expect(fingerprint).not.toBe((await inputsOf({ input })).fingerprint);
  const tracker = trackerOptionsSchema.parse({ findFixedRegions: false });
  const { regions } = await findFixedRegions({ ...frames, width: 128, height: 96 }, tracker, undefined, masked);
  expect(regions.boxes({ width: 128, height: 96 })).toEqual(masked);
});
