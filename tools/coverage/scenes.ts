import type { FactorGraph, GraphFactor, GraphVariable } from '../../src/gapslam/graph.js';
import { project } from '../../src/geometry/camera.js';
import * as se2 from '../../src/geometry/se2.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, type Vec2 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';
import { DEPTHS, diagonalCovariance, simulatedGraph } from '../simulator/graph.js';
import { normalVector } from '../simulator/odometry.js';
import { CAMERA, simulateOffice } from '../simulator/office.js';

/** Gives a graph whose measurements follow its own noise model exactly, and whose variables hold the truth. */
export type Scene = (seed: number) => FactorGraph;

/** Gives the factor for a landmark at `local`, in the pose's frame, or nothing if the sensor cannot see it. */
type Sensor = (pose: string, landmark: string, local: Vec2, random: Random) => GraphFactor | undefined;

/** Metres. */
const REACH = 40;
const FIELD_HALF_SIDE = 60;
const LANDMARKS = 24;
const ODOMETRY_SIGMAS = [0.05, 0.05, 0.005];

/**
 * A robot wanders for 8 to 30 steps among landmarks that are spread evenly, as the flat prior says. Each landmark
 * answers at its own rate, so that a run ends with beliefs of every kind: rings or rays, two modes, and Gaussians.
 */
function planarScene(seed: number, sense: Sensor): FactorGraph {
  const random = new Random(seed, 500);
  const landmarks = Array.from({ length: LANDMARKS }, (_, index) => ({
    name: `L${index}`,
    position: [
      random.between(-FIELD_HALF_SIDE, FIELD_HALF_SIDE),
      random.between(-FIELD_HALF_SIDE, FIELD_HALF_SIDE),
    ] as const,
    rate: random.between(0.05, 0.6),
  }));
  const variables = landmarks.map(({ name, position }): GraphVariable => ({ name, kind: 'R2', values: position }));
  const factors: GraphFactor[] = [
    { type: 'posePrior', pose: 'X0', mean: se2.identity, covariance: diagonalCovariance([1e-4, 1e-4, 1e-5]) },
  ];
  const [steps, curve] = [8 + random.integer(23), 0.12 * random.normal()];
  let pose = se2.identity;
  for (let step = 0; step <= steps; step++) {
    if (step > 0) {
      const mean: se2.Pose2 = [random.between(0.5, 1.5), 0, curve + 0.15 * random.normal()];
      const [x, y, turn] = ODOMETRY_SIGMAS.map((sigma) => sigma * random.normal());
      pose = se2.compose(pose, se2.compose(mean, [x, y, turn]));
      factors.push({
        type: 'odometry',
        from: `X${step - 1}`,
        to: `X${step}`,
        mean,
        covariance: diagonalCovariance(ODOMETRY_SIGMAS),
      });
    }
    variables.push({ name: `X${step}`, kind: 'SE2', values: pose });
    for (const { name, position, rate } of landmarks) {
      const factor = random.uniform() < rate && sense(`X${step}`, name, se2.apply(se2.inverse(pose), position), random);
      if (factor) factors.push(factor);
    }
  }
  return { variables, factors };
}

const rangeSensor: Sensor = (pose, landmark, local, random) => {
  const range = Math.hypot(...local) + 0.5 * random.normal();
  return range > 0 && range < REACH ? { type: 'range', pose, landmark, range, sigma: 0.5 } : undefined;
};

const bearingSensor: Sensor = (pose, landmark, [x, y], random) => {
  const bearing = Math.atan2(y, x) + 0.02 * random.normal();
  const range = Math.hypot(x, y);
  return range > 1 && range < REACH
    ? { type: 'bearing', pose, landmark, bearing, sigma: 0.02, minRange: 1, maxRange: REACH }
    : undefined;
};

/** The same for a camera that drifts through a cloud of points for 5 to 40 keyframes, and turns as it goes. */
function cameraScene(seed: number): FactorGraph {
  const random = new Random(seed, 501);
  const coordinate = (): number => random.between(-18, 18);
  const objects = Array.from({ length: 1500 }, () => ({
    position: [coordinate(), coordinate(), coordinate()] as const,
    rate: random.between(0.02, 0.6),
  }));
  const [velocity, spin] = [normalVector(random, 0.05), normalVector(random, 0.01)];
  let worldFromCamera = se3.identity;
  const truth = Array.from({ length: 5 + random.integer(36) }, (_, time) => {
    const step = {
      rotation: so3.exp(add(spin, normalVector(random, 0.02))),
      translation: add(velocity, normalVector(random, 0.03)),
    };
    worldFromCamera = se3.compose(worldFromCamera, step);
    return { time, worldFromCamera };
  });
  const sources = truth.map((pose) => {
    const cameraFromWorld = se3.inverse(pose.worldFromCamera);
    return objects.flatMap(({ position, rate }, index) => {
      const point = se3.apply(cameraFromWorld, position);
      const [u, v] = project(CAMERA, point) ?? [-1, -1];
      const inView =
        u > 0 &&
        u < CAMERA.width &&
        v > 0 &&
        v < CAMERA.height &&
        point[2] > DEPTHS.minDepth &&
        point[2] < DEPTHS.maxDepth;
      return inView && random.uniform() < rate ? index : [];
    });
  });
  return simulatedGraph({ camera: CAMERA, truth, objects, sources }, { seed, minViews: 1 });
}

export const SCENES: Readonly<Record<string, Scene>> = {
  'Range-only': (seed) => planarScene(seed, rangeSensor),
  'Bearing-only': (seed) => planarScene(seed, bearingSensor),
  Camera: cameraScene,
  // The start of the walk through the office. Its noise model is right, but its objects are not spread evenly.
  Office: (seed) => simulatedGraph(simulateOffice({ seed }), { seed, poses: 10 + (seed % 80), minViews: 1 }),
};
