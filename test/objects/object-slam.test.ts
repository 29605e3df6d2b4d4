import { describe, expect, it } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance, dot } from '../../src/geometry/vector.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { InputError } from '../../src/support/errors.js';
import { Random } from '../../src/support/random.js';
import { mean } from '../../src/support/statistics.js';
import { expectClose } from '../support/numeric.js';
import { BALLS, camera, filled, mapAll, orbit, see } from './scene.js';

const creep = () => ({ rotation: so3.exp([0.0002, 0.0008, 0]), translation: [0.0004, 0, 0] as const });
const errorOf = (poses, truth) => evaluateTrajectory(poses, truth).ape.rmse;
const labels = (objects) => objects.map(({ label }) => label).sort();
const ALL = labels(BALLS);

describe('the path', () => {
  it('loses most of a steady drift, and the objects land where they are', () => {
    const { truth, keyframes } = orbit(80, creep);
    const { slam, objects } = mapAll(keyframes);
    const { ape, truthFromEstimate } = evaluateTrajectory(slam.poses(), truth);
    expect(ape.rmse).toBeLessThan(errorOf(keyframes, truth) / 4);
    expect(labels(objects)).toEqual(ALL);
    for (const { position, extent } of objects) {
      const ball = BALLS.find(
        (candidate) => distance(sim3.apply(truthFromEstimate, position), candidate.position) < 0.01,
      );
      expectClose(extent.semiAxes, [ball.radius, ball.radius, ball.radius], 0.1 * ball.radius);
    }
  });

  it('is left alone if it is good, despite centres that wander with the viewpoint, where trusting them bends it much', () => {
    const { truth, keyframes } = orbit();
    const wandering = [0, 1, 2, 3].map((seed) => {
      const random = new Random(seed);
      const waves = BALLS.map(() => [0, 1].map(() => [random.between(0.05, 0.25), random.between(0, 6.3)]));
      const wander = (index, [frequency, phase]) => 2 * Math.sin(index * frequency + phase);
      return keyframes.map((keyframe, index) => ({
        ...keyframe,
        detections: keyframe.detections.map((detection, rank) => ({
          ...detection,
          box: detection.box.map((edge, k) => edge + wander(index, waves[rank][k % 2])),
        })),
      }));
    });
    const harm = (refinement) => wandering.map((run) => errorOf(mapAll(run, { refinement }).slam.poses(), truth));
    // A millimetre, at two metres from the objects.
    expect(Math.max(...harm({}))).toBeLessThan(0.001);
    expect(mean(harm({ calibrate: false, correlatedErrors: false, validate: false }))).toBeGreaterThan(0.005);
  });

  it('is mended where the odometry jumped', () => {
    const jump = { rotation: so3.exp([0.05, 0.1, 0]), translation: [0.4, 0.3, 0] as const };
    const { truth, keyframes } = orbit(80, (keyframe) => (keyframe === 37 ? jump : se3.identity));
    const { slam, objects, calibration } = mapAll(keyframes);
    expect(calibration.jumps).toEqual([37]);
    expect(errorOf(slam.poses(), truth)).toBeLessThan(errorOf(keyframes, truth) / 10);
    expect(labels(objects)).toEqual(ALL);
  });

  it.each([0.01, 1000])('gives the same result, scaled, in another frame and a unit of %f', (scale) => {
    const { keyframes } = orbit(40, creep);
    const newFromOld = { rotation: so3.exp([1, 2, -0.5]), translation: [5 * scale, 0, -scale] as const, scale };
    const moved = mapAll(
      keyframes.map((keyframe) => ({
        ...keyframe,
        worldFromCamera: sim3.applyToPose(newFromOld, keyframe.worldFromCamera),
      })),
    );
    const plain = mapAll(keyframes);
    const trace = ({ covariance }) => covariance[0][0] + covariance[1][1] + covariance[2][2];
    expectClose(moved.poses[39].translation, sim3.apply(newFromOld, plain.poses[39].translation), 1e-5 * scale);
    expectClose(moved.objects[0].position, sim3.apply(newFromOld, plain.objects[0].position), 1e-5 * scale);
    expect(trace(moved.objects[0]) / trace(plain.objects[0]) / scale ** 2).toBeCloseTo(1, 3);
  });
});

describe('the map', () => {
  it('has a flickering object once, under its commonest label, and no one-off detection', () => {
    const { keyframes } = orbit(40);
    keyframes.forEach(({ detections }, index) => {
      if (index % 3 === 0) detections[2] = { ...detections[2], label: 'can' };
    });
    keyframes[20].detections.push(filled('clock', [40, 40, 80, 80]));
    const { objects, fates, history } = mapAll(keyframes);
    expect(labels(objects)).toEqual(ALL);
    expect(objects.find(({ label }) => label === 'cup').labels.can).toBeCloseTo(0.35, 1);
    expect([history[20].fates[5].fate, fates[20][5].fate]).toEqual(['new', 'rejected']);
    for (const { id, observations } of objects)
      expect(fates.flat().filter(({ objectId }) => objectId === id)).toHaveLength(observations);
  });

  it('follows each object across keyframes that are 22° apart', () => {
    const { history, objects } = mapAll(orbit().keyframes.filter((_, index) => index % 5 === 0));
    expect(history.flatMap(({ fates }) => fates.filter(({ fate }) => fate === 'new')).length).toBeLessThan(
      2 * BALLS.length,
    );
    expect(labels(objects)).toEqual(ALL);
  });

  it('flags an object that was carried elsewhere', () => {
    const { truth, keyframes } = orbit(160);
    keyframes.slice(60).forEach(({ detections }, index) => {
      detections[2] = see(truth[60 + index].worldFromCamera, { ...BALLS[2], position: [-0.3, -0.3, -0.1] });
    });
    expect(labels(mapAll(keyframes).objects.filter(({ flags }) => flags.includes('moved')))).toEqual(['cup', 'cup']);
  });

  it('gives the long axis of a long object', () => {
    const { truth, keyframes } = orbit(40);
    keyframes.forEach(({ detections }, index) => {
      const { box } = see(truth[index].worldFromCamera, BALLS[2]);
      detections[2] = { ...detections[2], box: [box[0], 2 * box[1] - box[3], box[2], 2 * box[3] - box[1]] };
    });
    const { extent } = mapAll(keyframes).objects.find(({ label }) => label === 'cup');
    expectClose(extent.semiAxes, [0.15, 0.05, 0.05], 0.012);
    expect(Math.abs(dot(so3.apply(extent.rotation, [1, 0, 0]), [0, 1, 0]))).toBeGreaterThan(0.99);
  });

  it('describes objects by cones of samples, with a warning, when the camera only turns', () => {
    const keyframes = Array.from({ length: 24 }, (_, time) => {
      const worldFromCamera = { rotation: so3.exp([0, 0.005 * time, 0]), translation: [0, 0, -2] as const };
      return { time, worldFromCamera, detections: BALLS.map((ball) => see(worldFromCamera, ball)) };
    });
    const { objects, warnings, poses } = mapAll(keyframes);
    expect(warnings).toEqual([expect.stringContaining('Move the camera sideways')]);
    expect(objects.map(({ gaussian, samples }) => [gaussian, samples.length])).toEqual(BALLS.map(() => [false, 1000]));
    expectClose(poses[23].translation, [0, 0, -2], 1e-3);
  });
});

it('starts each object as a cone and hands it over, as published', async () => {
  const { history, objects, graph } = mapAll(orbit(30).keyframes, await loadConfig({ preset: 'paper' }));
  expect(history[0].beliefs.map(({ gaussian }) => gaussian)).not.toContain(true);
  expect(labels(objects.filter(({ gaussian }) => gaussian))).toEqual(ALL);
  const replay = new GraphReplay(graph);
  while (replay.step());
  replay.finish();
  expectClose(replay.landmarks()[0].position, objects[0].position, 1e-3);
});

it('gives the same result whether or not its beliefs are read on the way', () => {
  const { keyframes } = orbit(25, creep);
  const watched = new ObjectSlam(camera, {}, 3);
  for (const keyframe of keyframes) {
    watched.addKeyframe(keyframe);
    expect(watched.objects().length).toBeGreaterThanOrEqual(5);
    expect(watched.sampleObject(0, { paths: 2, perPath: 3 })).toHaveLength(6);
  }
  expect(watched.finish().objects).toEqual(mapAll(keyframes, {}, 3).objects);
});

it('copes with no keyframes, one keyframe and no detections', () => {
  const { keyframes } = orbit(10, creep);
  expect(mapAll([])).toMatchObject({ poses: [], objects: [] });
  expect(labels(mapAll(keyframes.slice(0, 1)).objects)).toEqual(ALL);
  const blind = mapAll(keyframes.map((keyframe) => ({ ...keyframe, detections: [] })));
  expectClose(blind.poses[9].translation, keyframes[9].worldFromCamera.translation);
});

it('refuses wrong settings, a broken pose and use after the end', () => {
  const [keyframe] = orbit(1).keyframes;
  expect(() => new ObjectSlam(camera, { noise: { rotation: -1 } })).toThrow(/noise\.rotation/);
  expect(() => new ObjectSlam(camera, { nosie: {} })).toThrow(InputError);
  const broken = { ...keyframe, worldFromCamera: { ...se3.identity, translation: [0, Number.NaN, 0] as const } };
  expect(() => new ObjectSlam(camera).addKeyframe(broken)).toThrow('not finite');
  expect(() => mapAll([keyframe]).slam.addKeyframe(keyframe)).toThrow('after finish');
});
