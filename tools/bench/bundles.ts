// One bundle adjustment, solved with the points eliminated and as plain factors.
import { type Camera, project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance, normalize, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { diagonalMatrix } from '../../src/linalg/dense.js';
import { adjustBundle } from '../../src/odometry/estimators/bundle-adjustment.js';
import { KERNEL } from '../../src/odometry/estimators/reprojection.js';
import { link, ScenePoint, View } from '../../src/scene/elements.js';
import { Lens, type Measurement } from '../../src/scene/lens.js';
import { pointsOf } from '../../src/scene/visibility.js';
import type { Factor, Key, RobustKernel } from '../../src/smoother/factor.js';
import { R3, SE3, unpackPose } from '../../src/smoother/manifolds.js';
import { PoseFactor } from '../../src/smoother/pose-factor.js';
import { projectPoint } from '../../src/smoother/projection-factor.js';
import { Smoother } from '../../src/smoother/smoother.js';
import { Random } from '../../src/support/random.js';

const camera: Camera = {
  width: 640,
  height: 480,
  fx: 500,
  fy: 500,
  cx: 320,
  cy: 240,
  model: 'pinhole',
  distortion: [],
};
const lens = new Lens(camera, 'fixed');
const STEP = 0.05;
/** The first views stay, and hold the frame and the scale. */
const HELD = 2;

/** Disturbed views along a wall, each of which starts `perView` points that stay in sight for `length` views. */
export function wallOfPoints(count: number, perView: number, length: number): View[] {
  const random = new Random(0);
  const noise = (sigma: number): Vec3 => [sigma * random.normal(), sigma * random.normal(), sigma * random.normal()];
  const truth = Array.from(
    { length: count },
    (_, index): se3.Pose3 => ({ rotation: so3.exp(noise(0.03)), translation: [STEP * index, 0, 0] }),
  );
  const views = truth.map(
    (pose, index) =>
      new View(
        index,
        index,
        index < HELD ? pose : se3.compose(pose, { rotation: so3.exp(noise(2e-4)), translation: noise(5e-4) }),
      ),
  );
  for (let index = 0; index < (count - 3) * perView; index++) {
    const first = Math.floor(index / perView);
    const position = add([STEP * (first + length / 2), 0, 3], noise(0.4));
    const origin = views[first].centre;
    const nearness = 1 / distance(position, origin);
    const point = Object.assign(new ScenePoint(), {
      origin,
      direction: normalize(subtract(position, origin)),
      nearness,
      expectedNearness: nearness,
      priorDeviation: 1e3,
    });
    for (const view of views.slice(first, first + length)) {
      const [x, y] = project(camera, se3.apply(se3.inverse(truth[view.frame]), position)) ?? [0, 0];
      const measurement = lens.measure(
        [x + 0.2 * random.normal(), y + 0.2 * random.normal()],
        [0, 0],
        [0.09, 0, 0.09],
      ) as Measurement;
      link({ view, point, measurement, patch: { level: 0, pixels: new Uint8Array(0) }, warp: [1, 0, 0, 1] });
    }
  }
  return views;
}

/** Each solver moves the views, and gives the cost. */
export const withPointsEliminated = (views: readonly View[], iterations: number): number =>
  adjustBundle(lens, views.slice(HELD), { iterations, tolerance: 0 });

const kernel: RobustKernel = {
  cost: (squared) => (KERNEL / 2) * Math.log1p(squared / KERNEL),
  weight: (squared) => 1 / (1 + squared / KERNEL),
};

function factorOf(keys: readonly Key[], [u, v, , , gain]: Measurement): Factor {
  return {
    ...{ keys, kernel, rows: 2 },
    evaluate(values, at, system, stride, withJacobian): void {
      projectPoint(values, at[0], at[1], system, stride, 6, withJacobian);
      system[stride - 1] -= u;
      system[2 * stride - 1] -= v;
      for (let entry = 0; entry < 2 * stride; entry++) system[entry] *= gain;
    },
  };
}

export function withPlainFactors(views: readonly View[], iterations: number): number {
  const smoother = new Smoother({ propagation: 0 });
  const keys = views.map((view) => smoother.addVariable(SE3, view.packed));
  const stiff = diagonalMatrix(SE3.isLength.map(() => 1e8));
  for (const { frame, worldFromCamera } of views.slice(0, HELD))
    smoother.addFactor(new PoseFactor([keys[frame]], worldFromCamera, stiff));
  for (const point of pointsOf(views)) {
    const key = smoother.addVariable(R3, point.position);
    for (const { view, measurement } of point.observations)
      smoother.addFactor(factorOf([keys[view.frame], key], measurement));
  }
  const { cost } = smoother.optimize({ maxIterations: iterations, tolerance: 0 });
  for (const view of views) view.worldFromCamera = unpackPose(smoother.estimate(keys[view.frame]));
  smoother.release();
  return cost;
}
