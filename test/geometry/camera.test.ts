import { expect, it } from 'vitest';
import { project, resizeCamera, undistortPixel, unproject } from '../../src/geometry/camera.js';
import { expectClose, forAllSeeds } from '../support/numeric.js';

const plain = { width: 640, height: 480, fx: 500, fy: 510, cx: 319.5, cy: 239.5 };
const radial = { ...plain, model: 'pinhole', distortion: [0.2, -0.5, 0.003, -0.002, 0.6] } as const;
const fisheye = { ...plain, fx: 300, fy: 300, model: 'fisheye', distortion: [0.01, -0.002, 0.001, 0] } as const;

it.each([radial, fisheye])('unprojects what a $model lens projects', (camera) => {
  forAllSeeds((random) => {
    const pixel = [random.between(0, 640), random.between(0, 480)] as const;
    expectClose(project(camera, unproject(camera, pixel)), pixel, 1e-7);
  });
});

it('follows the lens formulas', () => {
  expectClose(project({ ...radial, distortion: [0.1, 0, 0.01, 0] }, [1, 0, 2]), [319.5 + 256.25, 239.5 + 1.275]);
  expectClose(project({ ...fisheye, distortion: [] }, [1, 0, 1]), [319.5 + 75 * Math.PI, 239.5]);
  expectClose(undistortPixel({ ...radial, distortion: [0.1] }, [319.5 + 256.25, 239.5]), [569.5, 239.5], 1e-7);
});

it('has no pixel for a point behind it, and no ray for a fisheye pixel past 90°', () => {
  expect(project(radial, [0, 0, -1])).toBeUndefined();
  expect(unproject({ ...fisheye, fx: 150, fy: 150 }, [0, 0])).toBeUndefined();
});

it('keeps the centre of the image when resized', () => {
  expect(resizeCamera(radial, 320, 240)).toMatchObject({ fx: 250, fy: 255, cx: 159.5, cy: 119.5 });
});
