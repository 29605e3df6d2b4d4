import { describe, expect, test } from 'vitest';
import { NO_WARP, stretchOf } from '../../src/geometry/warp.js';
import { detectCorners } from '../../src/odometry/features/corners.js';
import { describe as describePlaces, matchDescriptor } from '../../src/odometry/features/descriptors.js';
import { findFlow, findImageShift } from '../../src/odometry/features/optical-flow.js';
import { alignPatch, cutPatch, searchPatch } from '../../src/odometry/features/patch.js';
import { buildPyramid } from '../../src/odometry/features/pyramid.js';
import { median } from '../../src/support/statistics.js';
import { expectClose } from '../support/numeric.js';
import { bareRoom, black, camera, poseAt } from './scenes.js';

// The wall is square to the camera and 2 m away, so a step sideways shifts the whole image.
const room = bareRoom();
const PIXELS_PER_METRE = camera.fx / 2;
const shifted = (x: number, y: number, exposure = 1) =>
  buildPyramid(room.render(poseAt([-x / PIXELS_PER_METRE, -0.15 - y / PIXELS_PER_METRE, 1]), exposure));
const original = shifted(0, 0);
const corners = detectCorners(original)
  .corners.filter(({ x, y, level }) => level === 0 && Math.abs(x - 128) < 70 && Math.abs(y - 96) < 50)
  .slice(0, 80);

const drawn = (grey: (x: number, y: number) => number) =>
  buildPyramid({ ...black, data: black.data.map((_, at) => grey(at % black.width, Math.floor(at / black.width))) });

describe('corners', () => {
  test('lie at the corners of a square, and not along its edges', () => {
    const found = detectCorners(drawn((x, y) => (x >= 60 && x < 120 && y >= 50 && y < 110 ? 200 : 40))).corners;
    const fine = found.filter(({ level }) => level === 0);
    expect(fine).toHaveLength(4);
    for (const { x, y } of fine) {
      expect(Math.hypot(Math.abs(x - 89.5) - 30, Math.abs(y - 79.5) - 30)).toBeLessThan(3);
    }
  });

  test('are not found in a blank image', () => expect(detectCorners(buildPyramid(black)).corners).toEqual([]));
});

describe('optical flow', () => {
  test('follows a large shift to a tenth of a pixel, while the exposure halves', () => {
    const moved = shifted(21.3, -12.6, 0.5);
    const guess = findImageShift(original, moved);
    expect(guess).toEqual([16, -16]);
    const flows = corners.flatMap((corner) => [findFlow(original, moved, corner, guess, 3)].filter((flow) => flow));
    expect(flows.length).toBeGreaterThan(0.9 * corners.length);
    expect(median(flows.map((flow) => Math.hypot(flow[0] - 21.3, flow[1] + 12.6)))).toBeLessThan(0.1);
  });

  test('gives up where the picture is gone', () => {
    const dark = buildPyramid(black);
    expect(corners.filter((corner) => findFlow(original, dark, corner, [0, 0], 3))).toEqual([]);
  });
});

describe('a patch', () => {
  test('is found again after a zoom, and tells the zoom', () => {
    const nearer = buildPyramid(room.render(poseAt([0, -0.15, 3 - 2 / 1.2])));
    const matches = corners.map(({ x, y }) => {
      const [trueX, trueY] = [camera.cx + 1.2 * (x - camera.cx), camera.cy + 1.2 * (y - camera.cy)];
      const patch = cutPatch(original, x, y, 0);
      const rough = searchPatch(patch, nearer, [trueX + 3, trueY - 2], [1.12, 0, 0, 1.12], 4);
      const { pixel, warp } = alignPatch(patch, nearer, rough.pixel, [1.12, 0, 0, 1.12]);
      return { error: Math.hypot(pixel[0] - trueX, pixel[1] - trueY), zoom: (warp[0] + warp[3]) / 2 };
    });
    expect(median(matches.map(({ error }) => error))).toBeLessThan(0.15);
    expect(median(matches.map(({ zoom }) => zoom))).toBeGreaterThan(1.16);
  });

  test('on an edge is uncertain along it only', () => {
    const edge = drawn((x) => (x < 100 ? 40 : 200));
    const [across, , along] = alignPatch(cutPatch(edge, 100, 90, 0), edge, [100, 90], NO_WARP).covariance;
    expect(along).toBeGreaterThan(100 * across);
  });

  test('is stretched by shrinking too, and not by turning', () => {
    expectClose([stretchOf([0.5, 0, 0, 1]), stretchOf([0.6, -0.8, 0.8, 0.6])], [2, 1]);
  });
});

test('descriptors match the same places in a darker view, and nothing in an unrelated one', () => {
  const queries = describePlaces(original, corners);
  const countSame = (candidates: Int32Array) =>
    corners.filter((_, index) => matchDescriptor(queries, index, candidates) === index).length;
  const places = corners.map(({ x, y }) => ({ x: x + 30.5, y: y + 9 }));
  expect(countSame(describePlaces(shifted(30, 9.4, 0.6), places))).toBeGreaterThan(0.8 * corners.length);
  expect(countSame(describePlaces(original, places))).toBeLessThan(3);
});
