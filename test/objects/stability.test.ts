import { describe, expect, it } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance, scale, subtract } from '../../src/geometry/vector.js';
import { FINISH_JOINTLY } from '../../src/objects/joint.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import { harmlessShare, reachOfPath } from '../../src/objects/refinement/validation/validation.js';
import { Random } from '../../src/support/random.js';
import { holds } from '../../tools/bench/office-score.js';
import { simulateOffice } from '../../tools/simulator/office.js';
import { randomVector } from '../support/numeric.js';
import { BALLS, camera, filled, mapAll, orbit } from './scene.js';

const plain = { shapes: { enabled: false } };
const errorOf = (poses, truth) => evaluateTrajectory(poses, truth).ape.rmse;
const creep = () => ({ rotation: so3.exp([0.0004, 0.002, 0]), translation: [0.001, 0, 0] as const });

function feed(keyframes, options = {}, lens = camera) {
  const slam = new ObjectSlam(lens, { ...plain, ...options });
  for (const keyframe of keyframes) slam.addKeyframe(keyframe);
  return slam;
}

describe('a faulty tracker', () => {
  it('loses no object while its positions jitter', () => {
    const random = new Random(2);
    const { truth, keyframes } = orbit(60);
    for (const keyframe of keyframes.slice(25, 45)) {
      const translation = randomVector(random, 0.06);
      keyframe.worldFromCamera = se3.compose(keyframe.worldFromCamera, { ...se3.identity, translation });
    }
    const slam = feed(keyframes);
    expect(slam.objects()).toHaveLength(BALLS.length);
    slam.finish();
    expect(errorOf(slam.poses(), truth)).toBeLessThan(errorOf(keyframes, truth) / 3);
  });

  it('has a kink too small to lose an object found at its step', () => {
    const kink = { ...se3.identity, rotation: so3.exp([0, 0.015, 0]) };
    const { truth, keyframes } = orbit(60, (keyframe) => (keyframe === 31 ? kink : se3.identity));
    const { slam, calibration } = mapAll(keyframes, plain);
    expect(calibration.jumps).toEqual([31]);
    expect(errorOf(slam.poses(), truth)).toBeLessThan(errorOf(keyframes, truth) / 2);
  });

  it('has a sudden change of scale undone', () => {
    const { truth, keyframes } = orbit(60);
    const origin = keyframes[30].worldFromCamera.translation;
    for (const keyframe of keyframes.slice(31)) {
      const { rotation, translation } = keyframe.worldFromCamera;
      const stretched = subtract(scale(translation, 1.4), scale(origin, 0.4));
      keyframe.worldFromCamera = { rotation, translation: stretched };
    }
    const { slam, objects } = mapAll(keyframes, plain);
    expect(objects).toHaveLength(BALLS.length);
    expect(errorOf(slam.poses(), truth)).toBeLessThan(errorOf(keyframes, truth) / 20);
  });
});

it('leaves a detection between two like objects undecided', () => {
  const cup = (x: number) => filled('cup', [x, 200, x + 40, 240]);
  const views = [...Array.from({ length: 6 }, () => [cup(300), cup(330)]), [cup(315)]];
  const keyframes = views.map((detections, time) => ({ time, worldFromCamera: se3.identity, detections }));
  const [fate] = mapAll(keyframes, plain).history[6].fates;
  expect(fate).toMatchObject({ fate: 'rejected', reason: expect.stringContaining('about equally') });
});

it('closes a loop as it happens, before the last pass', () => {
  const office = simulateOffice({ seed: 2 });
  const slam = feed(office.keyframes, {}, office.camera);
  expect(errorOf(slam.poses(), office.truth)).toBeLessThan(errorOf(office.keyframes, office.truth) / 5);
});

it('leaves a stretch without objects as given, and names it', () => {
  const { keyframes } = orbit(70, creep);
  const { poses, calibration } = mapAll(
    keyframes.map((keyframe, index) => (index < 55 ? keyframe : { ...keyframe, detections: [] })),
    plain,
  );
  expect(calibration).toMatchObject({ correctionKept: 1, unsupported: [{ from: 55, to: 69 }] });
  expect(calibration.withdrawn).toMatchObject([{ from: 54, to: 69 }]);
  const turn = (path, from: number, to: number) => se3.between(path[from], path[to]).rotation;
  const given = keyframes.map(({ worldFromCamera }) => worldFromCamera);
  expect(so3.angleBetween(turn(poses, 54, 69), turn(given, 54, 69))).toBeLessThan(1e-9);
  expect(so3.angleBetween(turn(poses, 20, 35), turn(given, 20, 35))).toBeGreaterThan(0.02);
});

it('states covariances that hold the truth when a needed correction is withdrawn', () => {
  const { truth, keyframes } = orbit(60, creep);
  const { slam, objects, calibration } = mapAll(keyframes, { ...plain, refinement: { safetyMargin: 1e6 } });
  expect(calibration).toMatchObject({ correctionKept: 0, withdrawn: [{ from: 0, to: 59 }] });
  const { truthFromEstimate, ape } = evaluateTrajectory(slam.poses(), truth);
  expect(Math.abs(Math.log((calibration.pathDeviation * calibration.sceneDepth) / ape.rmse))).toBeLessThan(0.5);
  const places = BALLS.map(({ position }) => sim3.apply(sim3.inverse(truthFromEstimate), position));
  const nearest = ({ position }) => places.reduce((a, b) => (distance(a, position) < distance(b, position) ? a : b));
  expect(Math.max(...objects.map((object) => distance(object.position, nearest(object))))).toBeGreaterThan(0.03);
  for (const object of objects) expect(holds(object, nearest(object))).toBe(true);
});

it('describes the objects on the path that a joint adjustment returns', () => {
  const { truth, keyframes } = orbit(40, creep);
  const { objects, poses } = feed(keyframes, { refinement: { safetyMargin: 1e6 } })[FINISH_JOINTLY](
    ({ worldFromMap }) =>
      truth.map(({ worldFromCamera }) => ({
        ...sim3.applyToPose(sim3.inverse(worldFromMap), worldFromCamera),
        scale: 1,
      })),
  );
  expect(distance(poses[39].translation, truth[39].worldFromCamera.translation)).toBeLessThan(1e-9);
  expect(objects).toHaveLength(BALLS.length);
  for (const { position, covariance } of objects) {
    expect(Math.min(...BALLS.map((ball) => distance(ball.position, position)))).toBeLessThan(0.005);
    expect(Math.sqrt(covariance[0][0])).toBeLessThan(0.02);
  }
});

it('keeps no more of a correction than is harmless if a rival solution is the true one', () => {
  const given = orbit(20).truth.map(({ worldFromCamera }) => worldFromCamera);
  const bent = (amount: number) =>
    given.map((pose, index) => se3.compose(pose, { ...se3.identity, translation: [0, amount * (index % 2), 0] }));
  const mean = reachOfPath(bent(0.002), given, bent(0.01));
  expect(harmlessShare({ mean, sigma: 0 }, 2)).toBeCloseTo(0.4, 2);
  expect(harmlessShare({ mean, sigma: 0.1 }, 2)).toBeCloseTo(0, 2);
  expect(harmlessShare({ mean: 1, sigma: 0.1 }, 2)).toBe(1);
});
