import { expect, test } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { Traffic } from '../../src/objects/sightings/traffic.js';
import { vehicleTest } from '../../src/odometry/features/moving-regions.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens } from '../../src/scene/lens.js';
import { Scene } from '../../src/scene/scene.js';
import { pointsOf } from '../../src/scene/visibility.js';
import { RATE, Street } from '../../tools/films/street.js';
import { camera, furnishedRoom, pathError, stroll } from './scenes.js';

const street = new Street(1, 384);
const options = trackerOptionsSchema.parse({ features: 300 });

/** At half the film's rate. The detections of every `labelled`-th frame reach the tracker. */
function drive(from: number, to: number, labelled?: number) {
  const tracker = new Tracker(new Lens(street.camera, 'calibrated'), options);
  const seen = new Map();
  for (let index = from; index <= to; index += 2) {
    const { image, detect } = street.shoot(index);
    const keyframe = index % 6 === 0;
    if (keyframe) seen.set(index, detect());
    const isOnVehicle = labelled && index % labelled === 0 && vehicleTest(image, seen.get(index), image);
    tracker.addFrame({ image, index, time: index / RATE, keyframe, isOnVehicle: isOnVehicle || undefined });
  }
  const { scenes } = tracker.finish();
  expect(scenes).toHaveLength(1);
  const views = scenes[0].allViews();
  expect(views.length).toBeGreaterThan(0.95 * ((to - from) / 2));
  const truth = views.map(({ frame }) => street.poseAt(frame));
  return { scene: scenes[0], seen, error: evaluateTrajectory(views, truth).ape.rmse };
}

test('a lorry that is followed round a corner does not steer the path, though nothing detects it', {
  tags: 'slow',
}, () => {
  const { scene, error } = drive(744, 1020);
  expect(error).toBeLessThan(0.1);
  expect([...pointsOf(scene.views)].filter(({ trust }) => trust === 0)).toEqual([]);
});

test('in traffic with sparse detections, the path holds, and only parked vehicles are left to be mapped', () => {
  const { scene, seen, error } = drive(0, 240, 18);
  expect(error).toBeLessThan(0.1);
  const traffic = new Traffic();
  const kept = street.vehicles.map(() => 0);
  const shown = new Set();
  for (const view of scene.allViews().filter(({ frame }) => seen.has(frame))) {
    const detections = seen.get(view.frame);
    const moving = traffic.movingIn(scene, view, detections);
    for (const detection of detections) {
      shown.add(street.vehicles[detection.vehicle]);
      if (!moving.includes(detection)) kept[detection.vehicle]++;
    }
    expect(traffic.movingIn(new Scene(scene.lens), view, detections)).toEqual([]);
  }
  expect([...shown].filter(({ isParked }) => !isParked).length).toBeGreaterThan(2);
  const mapped = street.vehicles.filter((_, index) => kept[index] >= 3);
  expect(mapped.length).toBeGreaterThan(2);
  expect(mapped.filter(({ isParked }) => !isParked)).toEqual([]);

  // The first vehicle that is met may be a distant one, too small to carry points.
  const { width, height } = street.camera;
  const distant = { label: 'car', score: 0.9, box: [width / 2, height / 2 - 6, width / 2 + 6, height / 2] };
  expect(new Traffic().movingIn(scene, scene.views[10], [distant])).toEqual([distant]);
});

test('a parked car that fills the picture is tracked on, and is an object', () => {
  const room = furnishedRoom();
  const tracker = new Tracker(new Lens(camera, 'calibrated'), options);
  const car = { label: 'car', score: 0.9, box: [0, 0, camera.width, camera.height] as const };
  for (let index = 0; index <= 30; index++) {
    const [time, keyframe] = [index / 15, index % 3 === 0];
    const image = room.render(stroll(time));
    tracker.addFrame({ image, index, time, keyframe, isOnVehicle: vehicleTest(image, [car], image) });
  }
  const [scene] = tracker.finish().scenes;
  expect(pathError({ poses: scene.allViews() }, stroll)).toBeLessThan(0.005);
  expect(new Traffic().movingIn(scene, scene.views[5], [car])).toEqual([]);
});
