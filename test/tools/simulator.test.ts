import { expect, test } from 'vitest';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance, dot, normalize } from '../../src/geometry/vector.js';
import { maskMoments } from '../../src/scene/mask.js';
import { Random } from '../../src/support/random.js';
import { mean, median } from '../../src/support/statistics.js';
import { FloorPlan, loopTour } from '../../tools/simulator/floor-plan.js';
import { simulatedGraph } from '../../tools/simulator/graph.js';
import { normalVector } from '../../tools/simulator/odometry.js';
import { CAMERA, type Simulation, simulateOffice } from '../../tools/simulator/office.js';
import { outlineOf } from '../../tools/simulator/outline.js';
import { range } from '../support/input-files.js';

const office = simulateOffice({ seed: 1 });
const seenTwice = ({ sources }: Simulation) => {
  const early = new Set(sources.slice(0, 100).flat());
  return new Set(
    sources
      .slice(300)
      .flat()
      .filter((source) => source !== undefined && early.has(source)),
  ).size;
};
const sightingsOf = ({ keyframes, sources }: Simulation) =>
  keyframes.flatMap(({ detections }, keyframe) =>
    detections.map((detection, index) => ({ ...detection, keyframe, source: sources[keyframe][index] })),
  );

test("the office has the paper's size and a detector's faults", () => {
  const sightings = sightingsOf(office);
  expect([
    office.keyframes.length,
    office.objects.length,
    new Set(office.objects.map(({ label }) => label)).size,
  ]).toEqual([415, 100, 9]);
  expect(sightings.length / 415).toBeCloseTo(5.3, 0);
  const share = (holds: (sighting: (typeof sightings)[0]) => boolean) =>
    sightings.filter(holds).length / sightings.length;
  expect(share(({ source }) => source === undefined)).toBeCloseTo(0.03, 1.5);
  expect(share(({ source, label }) => source !== undefined && label !== office.objects[source].label)).toBeCloseTo(
    0.04,
    1.5,
  );
  expect(share(({ box }) => box[0] === 0 || box[2] === 640)).toBeGreaterThan(0.03);
});

test('the walk comes back facing the other way, and the odometry misses the place', () => {
  const forward = (keyframe: number) => so3.apply(office.truth[keyframe].worldFromCamera.rotation, [0, 0, 1]);
  expect(dot(forward(40), forward(385))).toBeLessThan(-0.4);
  expect(seenTwice(office)).toBeGreaterThan(10);
  const { truthFromEstimate } = evaluateTrajectory(office.keyframes.slice(20, 80), office.truth);
  const believed = sim3.apply(truthFromEstimate, office.keyframes[345].worldFromCamera.translation);
  expect(distance(believed, office.truth[345].worldFromCamera.translation)).toBeGreaterThan(0.7);
});

test('with identical chairs nothing is seen again', () => {
  const rooms = simulateOffice({ identicalChairs: true });
  expect([seenTwice(rooms), rooms.objects.filter(({ label }) => label === 'office chair').length]).toEqual([0, 72]);
});

test('faults and moved objects happen where they are asked for, and masks fill their boxes', () => {
  const clean = simulateOffice({
    seed: 1,
    drift: 0,
    faults: [{ keyframe: 200, scale: 2 }],
    movedObjects: 2,
    masks: true,
  });
  const [before, after] = [clean.keyframes.slice(0, 200), clean.keyframes.slice(200)].map((part) =>
    evaluateTrajectory(part, clean.truth),
  );
  expect(Math.max(before.ape.max, after.ape.max)).toBeLessThan(1e-9);
  expect(before.truthFromEstimate.scale / after.truthFromEstimate.scale).toBeCloseTo(2, 9);
  expect(clean.truth).toEqual(office.truth);
  expect(
    clean.objects.filter(({ moved, position }) => moved && distance(moved.position, position) >= 0.6),
  ).toHaveLength(2);
  const filled = sightingsOf(clean).map(
    ({ mask, box }) => ((mask && maskMoments(mask)?.area) ?? 0) / ((box[2] - box[0]) * (box[3] - box[1])),
  );
  expect(median(filled)).toBeCloseTo(Math.PI / 4, 1);
});

test("an outline bounds the ellipsoid's projected surface", () => {
  const extent = { semiAxes: [0.5, 0.3, 0.1], rotation: so3.exp([0.4, 1, -0.7]) } as const;
  const pose = { rotation: extent.rotation, translation: [0.6, -0.3, 2] } as const;
  const random = new Random(0);
  const pixels = range(20000).map(() => {
    const [x, y, z] = normalize(normalVector(random, 1));
    return project(CAMERA, se3.apply(pose, [0.5 * x, 0.3 * y, 0.1 * z])) ?? [];
  });
  const {
    x = 0,
    y = 0,
    halfWidth = 0,
    halfHeight = 0,
  } = outlineOf(CAMERA, se3.identity, pose.translation, extent) ?? {};
  expect(Math.max(...pixels.map(([u]) => u)) + 0.5).toBeCloseTo(x + halfWidth, 0);
  expect(Math.min(...pixels.map(([, v]) => v)) + 0.5).toBeCloseTo(y - halfHeight, 0);
});

test('walls block the view except at the openings of the tour', () => {
  const plan = new FloorPlan(loopTour(1));
  expect([plan.isClear([0, 0], [0.5, 8]), plan.isClear([2, 0], [2, 4]), plan.isClear([0, 9], [0, 12])]).toEqual([
    true,
    false,
    false,
  ]);
  expect(new FloorPlan(loopTour(10)).rooms).toHaveLength(120);
});

test("a simulated graph's residuals are as large as its noise model says", () => {
  const costsPerFreedom = range(3).map((seed) => {
    const graph = simulatedGraph(office, { seed, poses: 80 });
    const replay = new GraphReplay(graph);
    while (replay.step());
    const freedom = 2 * (graph.factors.length - 80) - 3 * (graph.variables.length - 80);
    return (2 * replay.finish().cost) / freedom;
  });
  expect(mean(costsPerFreedom)).toBeCloseTo(1, 0.7);
});
