import { describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance, dot, normalize, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { adjustBundle } from '../../src/odometry/estimators/bundle-adjustment.js';
import { measureParallax } from '../../src/odometry/estimators/parallax.js';
import { remember } from '../../src/odometry/estimators/remember.js';
import {
  differentiate,
  movePoint,
  POINT,
  RESIDUAL,
  ROW,
  reproject,
  reprojection,
} from '../../src/odometry/estimators/reprojection.js';
import { findPose } from '../../src/odometry/estimators/resection.js';
import { reviewViews } from '../../src/odometry/estimators/review.js';
import { findMotions, type RayPair } from '../../src/odometry/estimators/two-view.js';
import { thinScene } from '../../src/odometry/mapping/thinning.js';
import { spreadDrift } from '../../src/odometry/places/loops.js';
import { View } from '../../src/scene/elements.js';
import { Lens } from '../../src/scene/lens.js';
import { Scene } from '../../src/scene/scene.js';
import { Random } from '../../src/support/random.js';
import { wallOfPoints, withPlainFactors, withPointsEliminated } from '../../tools/bench/bundles.js';
import { range } from '../support/input-files.js';
import { expectClose, forAllSeeds, randomPose, randomVector } from '../support/numeric.js';
import { cloud, observeCloud, pointAt } from './clouds.js';
import { camera, pathError, poseAt, stroll } from './scenes.js';

test('the derivatives of a reprojection agree with central differences', () => {
  forAllSeeds((random) => {
    const lens = new Lens(camera, 'guessed');
    lens.corrections.set([0.1, -0.05, 0.01, 0.02, 0.01, -0.02, 0.1, -0.08]);
    const view = new View(0, 0, randomPose(random, 2));
    const point = pointAt(se3.apply(view.worldFromCamera, [0.5, -0.4, 2]), add(view.centre, randomVector(random)));
    const seen = lens.measure([150, 70], [90, -40], [1, 0.3, 0.5]);
    const rowsAfter = (step: Float64Array) => {
      const restore = remember(lens, [view], [point]);
      view.move(step);
      lens.corrections.set(lens.corrections.subarray(0, 6).map((value, index) => value + step[6 + index]));
      movePoint(point, step.subarray(POINT));
      reproject(lens, view, point, seen);
      differentiate(lens, view, point, seen);
      restore();
      return reprojection.slice();
    };
    for (const at of [0, ROW]) {
      const numeric = range(RESIDUAL).map((unknown) => {
        const [ahead, behind] = [1e-6, -1e-6].map((length) =>
          rowsAfter(new Float64Array(RESIDUAL).with(unknown, length)),
        );
        return (ahead[at + RESIDUAL] - behind[at + RESIDUAL]) / 2e-6;
      });
      expectClose(rowsAfter(new Float64Array(RESIDUAL)).subarray(at, at + RESIDUAL), numeric, 1e-4);
    }
  });
});

test('the corrected camera projects as the lens does, also on top of a distorted calibration', () => {
  const lens = new Lens({ ...camera, distortion: [0.26, -0.95, -0.005, 0.003, 1.16] }, 'calibrated');
  lens.corrections.set([0.02, -0.02, 0, 0, 0.005, -0.003]);
  const pixel = lens.pixelOf([0.45, -0.3, 1]);
  expectClose(project(lens.camera, [0.45, -0.3, 1]), pixel, 0.1);
  expectClose(lens.rayOf(lens.measure(pixel, [0, 0], [1, 0, 1])), [0.45, -0.3, 1], 1e-6);
});

describe('two views', () => {
  const pairsOf = (points: Vec3[], motion: se3.Pose3, random: Random) =>
    points.map(
      (point): RayPair => [
        normalize(point),
        normalize(add(se3.apply(se3.inverse(motion), point), randomVector(random, 0.001))),
      ],
    );

  test.each([
    ['sideways', [0.3, 0, 0], undefined],
    ['forwards', [0, 0.02, 0.4], undefined],
    ['past a plane', [0.3, 0.1, 0.1], () => 2.5],
  ] as const)('give the motion %s, with a quarter of the pairs wrong', (_, translation, depth) => {
    forAllSeeds((random) => {
      const motion = poseAt(translation, -0.08, 0.03);
      const pairs = pairsOf(cloud(random, depth), motion, random).map(
        (pair, index): RayPair => (index % 4 ? pair : [pair[0], normalize(add(pair[1], randomVector(random, 0.05)))]),
      );
      const found = findMotions(pairs, so3.identity, 0.001, random);
      const right = found.find((next) => dot(next.translation, normalize(translation)) > 0.997);
      expect(so3.angleBetween(right.rotation, motion.rotation)).toBeLessThan(0.01);
    }, 4);
  });

  test('show no parallax for a turn, even through a wrong focal length, but do for a step', () => {
    const random = new Random(1);
    const misjudged = (motion: se3.Pose3) =>
      pairsOf(cloud(random), motion, random).map(
        (pair) => pair.map(([x, y, z]) => normalize([x, y, 0.75 * z])) as unknown as RayPair,
      );
    const turn = poseAt([0, 0, 0], 0.3);
    expect(measureParallax(misjudged(turn), turn.rotation, false)).toBeLessThan(0.0015);
    expect(measureParallax(misjudged(turn), turn.rotation, true)).toBeGreaterThan(0.005);
    expect(measureParallax(misjudged(poseAt([0.3, 0, 0])), so3.identity, false)).toBeGreaterThan(0.015);
  });
});

test('a pose is found from far off when two matches in three are wrong', () => {
  const random = new Random(2);
  const lens = new Lens(camera, 'calibrated');
  const [view] = observeCloud(lens, camera, random, 1).views;
  const matches = [...view.observations].map((match, index, all) =>
    index % 3 ? { ...match, point: all[index - 1].point } : match,
  );
  const probe = new View(0, 0, poseAt([-0.2, 0.2, 0.4], -0.1));
  expect(findPose(lens, probe, matches, random).length).toBeGreaterThanOrEqual(39);
  expect(distance(probe.centre, view.centre)).toBeLessThan(0.01);
});

describe('bundle adjustment', () => {
  test('recovers disturbed poses and a focal length that is a quarter off', () => {
    const random = new Random(3);
    const lens = new Lens({ ...camera, fx: 160, fy: 160 }, 'guessed');
    const { views } = observeCloud(lens, camera, random);
    for (const view of views.slice(1))
      view.worldFromCamera = se3.compose(view.worldFromCamera, randomPose(random, 0.01, 0.03));
    adjustBundle(lens, views.slice(1), { iterations: 30, calibrate: true });
    expect(Math.abs(lens.camera.fx / camera.fx - 1)).toBeLessThan(0.01);
    expect(pathError({ poses: views }, stroll)).toBeLessThan(0.002);
  });

  test('with the points eliminated finds the optimum that plain factors do', () => {
    const [fast, plain] = [withPointsEliminated, withPlainFactors].map((solve) => {
      const views = wallOfPoints(16, 20, 6);
      return [solve(views, 60) / 1e3, ...views.flatMap(({ centre }) => centre)];
    });
    expectClose(fast, plain, 1e-4);
  });

  test('is not pulled by a mismatch, which is then dropped', () => {
    const lens = new Lens(camera, 'calibrated');
    const { views, points } = observeCloud(lens, camera, new Random(4));
    Object.assign(points[0].observations[5], { measurement: points[1].observations[5].measurement });
    adjustBundle(lens, views.slice(1), { iterations: 10 });
    reviewViews(lens, views);
    expect(views.map(({ observations }) => observations.size)).toEqual(
      range(10).map((index) => (index === 5 ? 119 : 120)),
    );
    expect(pathError({ poses: views }, stroll)).toBeLessThan(0.002);
  });
});

test('keyframes that were retired still follow the scene when it moves', () => {
  const scene = new Scene(new Lens(camera, 'calibrated'));
  for (const view of observeCloud(scene.lens, camera, new Random(5), 30).views) scene.add(view);
  for (const crowding of [15, 5]) {
    thinScene(scene, crowding, 2);
    scene.transform({ ...poseAt([1, 2, 3], 0.7), scale: 2.5 });
  }
  const views = scene.allViews();
  expect([scene.views.length, views.length]).toEqual([5, 30]);
  expect(pathError({ poses: views }, stroll)).toBeLessThan(1e-9);
});

test('drift is spread along a path, unless it is too large to believe', () => {
  const { views } = observeCloud(new Lens(camera, 'calibrated'), camera, new Random(6));
  const before = views.map(({ centre }) => centre);
  expect(spreadDrift(views, { ...poseAt([0, 1, 0]), scale: 1 })).toBe(false);
  expect(spreadDrift(views, { ...poseAt([0, 0.09, 0]), scale: 1 })).toBe(true);
  expectClose(
    views.map(({ centre }, index) => centre[1] - before[index][1]),
    range(10, 0, 0.01),
  );
});

test('an action camera’s distortion is given in OpenCV’s terms to a tenth of a pixel', () => {
  const lens = new Lens(camera, 'guessed');
  lens.corrections.set([0.1, -0.5, 0, 0, 0.02, 0]);
  for (const pixel of [
    [3, 5],
    [250, 96],
    [140, 100],
  ] as const) {
    expectClose(project(lens.camera, lens.rayOf(lens.measure(pixel, [0, 0], [1, 0, 1]))), pixel, 0.1);
  }
});

test('a loop is closed though the scale has drifted fivefold along it', () => {
  const circle = (time: number) => poseAt([Math.sin(time), 0, Math.cos(time)], time);
  const times = range(201).map((index) => (index * Math.PI) / 100);
  let centre = circle(0).translation;
  const views = times.map((time, index) => {
    const step = subtract(circle(time).translation, circle(times[Math.max(0, index - 1)]).translation);
    centre = add(centre, step.map((length) => length * 5 ** (index / 200)) as Vec3);
    return new View(index, time, { ...circle(time), translation: centre });
  });
  const translation = subtract(circle(0).translation, centre.map((length) => length / 5) as Vec3);
  expect(spreadDrift(views, { rotation: so3.identity, translation, scale: 1 / 5 })).toBe(true);
  expect(pathError({ poses: views }, circle)).toBeLessThan(1e-6);
});
