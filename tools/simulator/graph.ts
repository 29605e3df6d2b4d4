import type { FactorGraph, GraphFactor, GraphVariable } from '../../src/gapslam/graph.js';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { Random } from '../../src/support/random.js';
import { normalVector } from './odometry.js';
import type { Simulation } from './office.js';

/** Who sees what. */
type Sightings = Pick<Simulation, 'camera' | 'truth' | 'sources'> & {
  readonly objects: readonly { readonly position: Vec3 }[];
};

/** The depth bounds that every projection factor states, in metres. */
export const DEPTHS = { minDepth: 0.1, maxDepth: 9 };

export interface SimulatedGraphOptions {
  readonly seed?: number;
  /** Keep only this many poses from the start. */
  readonly poses?: number;
  /** Odometry noise per step and axis, in radians and metres. */
  readonly rotationSigma?: number;
  readonly translationSigma?: number;
  readonly pixelSigma?: number;
  /** Leave out objects with fewer views. A batch solver without priors needs a few. */
  readonly minViews?: number;
}

/** The row-major covariance of independent axes. */
export const diagonalCovariance = (sigmas: readonly number[]): number[] =>
  sigmas.flatMap((sigma, row) => sigmas.map((_, column) => (row === column ? sigma * sigma : 0)));

const poseValues = ({ translation, rotation }: se3.Pose3): number[] => [...translation, ...rotation];

/**
 * The simulation as a graph in metres, with true associations. The simulation decides only who sees what: every
 * measurement is drawn afresh from the noise model that its factor states. The variables hold the truth.
 *
 * @example
 * const graph = simulatedGraph(simulateOffice({ size: 13 }), { poses: 5000 });
 */
export function simulatedGraph(
  { camera, truth, objects, sources }: Sightings,
  options: SimulatedGraphOptions = {},
): FactorGraph {
  const {
    seed = 0,
    poses = truth.length,
    rotationSigma = 0.002,
    translationSigma = 0.004,
    pixelSigma = 3,
    minViews = 5,
  } = options;
  const random = new Random(seed, 200);
  const measured = (pose: se3.Pose3, turn: number, shift: number): { mean: number[]; covariance: number[] } => ({
    mean: poseValues(
      se3.compose(
        pose,
        se3.inverse({ rotation: so3.exp(normalVector(random, turn)), translation: normalVector(random, shift) }),
      ),
    ),
    covariance: diagonalCovariance([turn, turn, turn, shift, shift, shift]),
  });
  const views = objects.map(() => 0);
  for (const source of sources.slice(0, poses).flat()) if (source !== undefined) views[source]++;
  const kept = (index: number): boolean => views[index] >= minViews;
  const { fx, fy, cx, cy } = camera;
  const variables: GraphVariable[] = [];
  const factors: GraphFactor[] = [];
  truth.slice(0, poses).forEach(({ worldFromCamera }, index) => {
    const pose = `X${index}`;
    variables.push({ name: pose, kind: 'SE3', values: poseValues(worldFromCamera) });
    if (index === 0) factors.push({ type: 'posePrior', pose, ...measured(worldFromCamera, 1e-4, 1e-4) });
    else {
      const step = se3.between(truth[index - 1].worldFromCamera, worldFromCamera);
      factors.push({
        type: 'odometry',
        from: `X${index - 1}`,
        to: pose,
        ...measured(step, rotationSigma, translationSigma),
      });
    }
    for (const source of sources[index]) {
      if (source === undefined || !kept(source)) continue;
      const exact = project(camera, se3.apply(se3.inverse(worldFromCamera), objects[source].position));
      if (!exact) continue;
      factors.push({
        type: 'projection',
        pose,
        landmark: `L${source}`,
        pixel: [exact[0] + pixelSigma * random.normal(), exact[1] + pixelSigma * random.normal()],
        covariance: diagonalCovariance([pixelSigma, pixelSigma]),
        intrinsics: { fx, fy, cx, cy },
        ...DEPTHS,
      });
    }
  });
  objects.forEach(({ position }, index) => {
    if (kept(index)) variables.push({ name: `L${index}`, kind: 'R3', values: position });
  });
  return { variables, factors };
}
