import type { Locator } from 'playwright-core';
import sharp from 'sharp';
import { expect } from 'vitest';
import { colourBytes } from '../../src/export/drawing/palette.js';
import { range } from '../support/input-files.js';

export const eventually = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 60_000 });

/** The pixels of the element, as it is on the screen, that are nearly this colour. */
export async function placesOf(element: Locator, colour: string, tolerance = 14) {
  const { data, info } = await sharp(await element.screenshot())
    .removeAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const bytes = colourBytes(colour);
  return range(data.length / 3)
    .filter((at) => bytes.every((byte, channel) => Math.abs(data[3 * at + channel] - byte) < tolerance))
    .map((at) => [at % info.width, Math.floor(at / info.width)]);
}

export const pixelsOf = async (element: Locator, colour: string) => (await placesOf(element, colour)).length;

/** Left, top, right and bottom. */
export const boundsOf = (places: number[][]) =>
  [Math.min, Math.max].flatMap((end) => [0, 1].map((axis) => end(...places.map((place) => place[axis]))));
