import { describe, expect, test } from 'vitest';
import { resizeCamera } from '../../src/geometry/camera.js';
import { detectCorners } from '../../src/odometry/features/corners.js';
import { findFlow, findImageShift } from '../../src/odometry/features/optical-flow.js';
import { alignPatch, cutPatch, matchAtSource, searchPatch } from '../../src/odometry/features/patch.js';
import { buildPyramid, newPyramids } from '../../src/odometry/features/pyramid.js';
import { SimdKernels } from '../../src/odometry/features/simd-kernels.js';
import { expectClose } from '../support/numeric.js';
import { camera, furnishedRoom, stroll } from './scenes.js';

describe.each([
  [256, 192],
  [203, 131],
])('at %i×%i the SIMD kernels agree with the scalar ones', (width, height) => {
  const room = furnishedRoom(resizeCamera(camera, width, height));
  const images = [0, 0.1].map((time) => room.render(stroll(time)));
  const scalar = images.map((image) => buildPyramid(image));
  const simd = newPyramids(images[0], 2).map((pyramid, index) => buildPyramid(images[index], pyramid));
  const corners = detectCorners(scalar[0]).corners.slice(0, 150);

  test('on pyramids, corners and the shift of the whole image', () => {
    expect(simd[0][0].kernels).toBeInstanceOf(SimdKernels);
    for (const [level, { data }] of scalar[1].entries()) {
      expect(data.every((grey, at) => Math.abs(grey - simd[1][level].data[at]) < 1e-3)).toBe(true);
    }
    const flat = (found) => found.flatMap(({ x, y, strength }) => [x, y, strength]);
    expectClose(flat(detectCorners(simd[0]).corners.slice(0, 150)), flat(corners), 1e-3);
    expect(findImageShift(simd[0], simd[1])).toEqual(findImageShift(scalar[0], scalar[1]));
  });

  test('on flow, also where windows cross the border', () => {
    const flows = [simd, scalar].map(([from, to]) => corners.map((corner) => findFlow(from, to, corner, [0, 0], 3)));
    const agreeing = flows[0].filter(
      (flow, index) => flow && Math.hypot(flow[0] - flows[1][index]?.[0], flow[1] - flows[1][index]?.[1]) < 0.01,
    );
    expect(agreeing.length).toBeGreaterThan(Math.max(100, flows[1].filter(Boolean).length - 3));
  });

  test('on patches', () => {
    for (const { x, y, level } of corners.slice(0, 40)) {
      const patch = cutPatch(scalar[0], x, y, level);
      const [fast, plain] = [simd[0], scalar[0]].map((pyramid) => {
        const rough = searchPatch(patch, pyramid, [x + 2.3, y - 1.4], [1.03, 0.02, -0.01, 0.98], 3);
        const { pixel, warp, correlation, covariance } = alignPatch(
          patch,
          pyramid,
          rough.pixel,
          [1.03, 0.02, -0.01, 0.98],
        );
        return [
          ...rough.pixel,
          rough.correlation,
          ...pixel,
          ...warp,
          correlation,
          ...covariance,
          ...matchAtSource(patch, pyramid, [x, y]).covariance,
        ];
      });
      expectClose(fast, plain, 2e-3);
    }
  });
});
