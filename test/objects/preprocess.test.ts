import { describe, expect, it } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import { slamOptionsSchema } from '../../src/objects/options.js';
import { preprocess } from '../../src/objects/sightings/preprocess.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { decodeMask, encodeMask, maskAreaInBox, maskMoments } from '../../src/scene/mask.js';
import { mean } from '../../src/support/statistics.js';
import { expectClose, forAllSeeds } from '../support/numeric.js';
import { camera, filled } from './scene.js';

const paper = await loadConfig({ preset: 'paper' });
const defaults = slamOptionsSchema.parse({});
const reasons = (detections, options = paper) =>
  preprocess(camera, detections, 0, options).rejections.map((fate) => fate?.reason);

it('measures a run-length mask as its bitmap would be measured', () => {
  forAllSeeds((random) => {
    const bitmap = Uint8Array.from({ length: 63 }, () => Number(random.uniform() < 0.7));
    const mask = encodeMask(9, 7, [0, 0, 9, 7], (x, y) => bitmap[9 * y + x] === 1);
    expect(decodeMask(mask)).toEqual(bitmap);
    const pixels = [...bitmap.keys()]
      .filter((index) => bitmap[index])
      .map((index) => [index % 9, Math.floor(index / 9)]);
    const [x, y] = [0, 1].map((axis) => mean(pixels.map((pixel) => pixel[axis])));
    const { area, centre, covariance } = maskMoments(mask);
    const central = [(u, _v) => u * u, (u, v) => u * v, (_u, v) => v * v].map((f) =>
      mean(pixels.map(([u, v]) => f(u - x, v - y))),
    );
    expectClose([area, ...centre, ...covariance], [pixels.length, x, y, ...central]);
    expect(maskAreaInBox(mask, [2, 1, 6, 5])).toBe(
      pixels.filter(([u, v]) => u >= 2 && u < 6 && v >= 1 && v < 5).length,
    );
  });
});

describe("the paper's rules", () => {
  it('drop a mask under a tenth of one whose box it meets', () => {
    const tv = filled('tv', [100, 100, 200, 200]);
    expect(reasons([tv, filled('cup', [199, 199, 229, 229])])).toEqual([
      undefined,
      expect.stringContaining('tiny beside the tv'),
    ]);
    expect(reasons([tv, filled('cup', [199, 199, 231, 231])])).toEqual([undefined, undefined]);
    expect(reasons([tv, filled('cup', [201, 201, 210, 210])])).toEqual([undefined, undefined]);
  });

  it('drop the one whose mask fills less of a large shared box', () => {
    const behind = (left) => filled('bowl', [100, 100, 200, 200], 0.95, (x, y) => x < left || y < 150);
    const front = (left) => filled('cup', [left, 150, left + 60, 230]);
    expect(reasons([behind(160), front(160)])).toEqual([expect.stringContaining('cup may hide'), undefined]);
    expect(reasons([behind(190), front(190)])).toEqual([undefined, undefined]);
  });

  it('widen the noise toward an edge, and never go under 5 pixels', () => {
    const sigma = (box) => preprocess(camera, [filled('bottle', box)], 0, paper).sightings[0].sigma;
    const [narrow, tall] = [40 / Math.sqrt(12), 120 / Math.sqrt(12)];
    expectClose(sigma([300, 180, 340, 300]), [narrow, tall], 1e-6);
    expectClose(sigma([540, 180, 580, 300]), [0.25 * narrow + 0.75 * tall, tall], 1e-6);
    expectClose(sigma([300, 200, 304, 204]), [5, 5]);
  });

  it('can be switched off', async () => {
    const off = await loadConfig({ preset: 'paper-no-preprocessing' });
    const { sightings } = preprocess(
      camera,
      [filled('tv', [100, 100, 600, 400]), filled('cup', [540, 180, 580, 300])],
      0,
      off,
    );
    expectClose(sightings[1].sigma, [40 / Math.sqrt(12), 120 / Math.sqrt(12)], 1e-6);
  });
});

it('gives a reason for a low score, an empty mask, a border cut and a repeat', () => {
  const box = [300, 200, 340, 260];
  const detections = [
    filled('cup', box, 0.2),
    filled('cup', box, 0.9, () => false),
    filled('cup', [0, 200, 40, 260]),
    filled('bottle', box, 0.5),
    filled('cup', box, 0.8),
  ];
  const expected = ['score', 'no area', 'border', 'repeats the cup'].map((text) => expect.stringContaining(text));
  expect(reasons(detections, defaults)).toEqual([...expected, undefined]);
  expect(preprocess(camera, detections, 0, defaults).sightings[0].votes).toEqual([
    ['cup', 0.8],
    ['bottle', 0.5],
  ]);
});

it('undistorts the centre for the factor, and keeps the real one for display', () => {
  const lens = { ...camera, distortion: [-0.3, 0.1] };
  const [u, v] = project(lens, [0.5, 0.3, 1]);
  const [sighting] = preprocess(
    lens,
    [{ label: 'cup', score: 1, box: [u - 9.5, v - 9.5, u + 10.5, v + 10.5] }],
    0,
    paper,
  ).sightings;
  expectClose([...sighting.pixel, ...sighting.centre], [569.5, 389.5, u, v], 1e-6);
});
