import { inverse, Matrix } from 'ml-matrix';
import type { Vec3 } from '../../geometry/vector.js';
import { choleskyInPlace, solveLower } from '../../linalg/dense.js';
import { DEGREE } from '../odometry-noise.js';
import { DriftFactor } from './factors.js';
import { KIND_OF_ROW, type NoiseModel } from './noise/noise-model.js';
import { leverageOf } from './noise/residual-tallies.js';
import type { Problem } from './problem.js';

/** What a solved problem makes of one step. */
interface StepFit {
  readonly factor: DriftFactor;
  /** Whitened, with its covariance J Σ Jᵀ under the estimate. */
  readonly residual: readonly number[];
  readonly leverage: readonly (readonly number[])[];
}

/** The σ that a jump may have in rotation (radians), translation (scene depths) and log scale. */
const SIZES = [
  [0, 2 * DEGREE, 12 * DEGREE],
  [0, 0.02, 0.15, 1],
  [0, 0.3],
];
const JUMPS = SIZES[0]
  .flatMap((turn) => SIZES[1].flatMap((shift) => SIZES[2].map((logScale): Vec3 => [turn, shift, logScale])))
  .slice(1);
/** −2 log of the chance of each further kind of error in one jump. */
const KIND_COST = 3;
/** However surprising a step is, the objects must add this much before it is taken for a jump. */
const LEAST_COST = 2;
/** One wrong match looks just like a jump, and a second object cannot outvote it. Where the pace did not change, it takes this many. */
const WITNESS = { count: 3, sightings: 3 };
/** Steps this close explain the same misfit, so only the best of them changes at once. */
const REACH = { adding: 12, removing: 2 };

/** Steps far apart can too, within a loop. So only a few jumps are added before the problem is solved again. */
const MOST_ADDED = 2;
/** Each search costs a solve, and the next round searches again. */
const MOST_SEARCHES = 3;
/** The test magnifies whatever the solver has left undone, so it waits for convergence this long. */
const PATIENCE = 8;

function fitSteps({ smoother, drifts }: Problem): StepFit[] {
  const fits = new Map<DriftFactor, StepFit>();
  smoother.forEachMarginal((factor, system, covariance, size) => {
    if (!(factor instanceof DriftFactor)) return;
    const starts = KIND_OF_ROW.map((_, row) => row * (size + 1));
    const leverage = starts.map((): number[] => []);
    for (let row = 0; row < 7; row++)
      for (let k = 0; k <= row; k++)
        leverage[row][k] = leverage[k][row] = leverageOf(system, starts[row], starts[k], covariance, size);
    fits.set(factor, { factor, residual: starts.map((at) => system[at + size]), leverage });
  });
  return drifts.map((factor) => fits.get(factor) as StepFit);
}

/** What all other evidence says of a step's error about the camera: a mean and a covariance. */
function withoutStep({ factor, residual, leverage }: StepFit): { error: number[]; covariance: Matrix } {
  const unwhiten = aboutCamera(factor.pivot).mulRowVector(factor.gains.map((gain) => 1 / gain));
  const widened = inverse(Matrix.eye(7, 7, 1 + 1e-9).sub(new Matrix(leverage as number[][])));
  return {
    error: unwhiten.mmul(widened).mmul(Matrix.columnVector(residual)).to1DArray(),
    covariance: unwhiten.mmul(widened.sub(Matrix.eye(7))).mmul(unwhiten.transpose()),
  };
}

/** From a step's errors about a pivot ahead to those about the camera. */
function aboutCamera(pivot: number): Matrix {
  return Matrix.eye(7).set(3, 1, -pivot).set(4, 0, pivot).set(5, 6, -pivot);
}

/** −2 log of a centred Gaussian's density, up to a constant. */
function misfit(error: readonly number[], covariance: Float64Array): number {
  if (!choleskyInPlace(covariance, 7)) return Number.POSITIVE_INFINITY;
  const whitened = Float64Array.from(error);
  solveLower(covariance, 7, whitened);
  return whitened.reduce((total, value, row) => total + value * value + 2 * Math.log(covariance[8 * row]), 0);
}

/** The likeliest reading of one step, and by how much it beats the present one. */
function bestJump(fit: StepFit, keyframe: number, noise: NoiseModel): { jump: Vec3 | undefined; gain: number } {
  const { error, covariance } = withoutStep(fit);
  const others = covariance.to1DArray();
  const costOf = (jump: Vec3 | undefined): number => {
    const { sigmas, pivot } = noise.ofStep(keyframe, jump);
    const total = Float64Array.from(others);
    if (pivot === 0) for (let row = 0; row < 7; row++) total[8 * row] += sigmas[row] ** 2;
    else {
      const root = aboutCamera(pivot).mulRowVector(sigmas);
      root
        .mmul(root.transpose())
        .to1DArray()
        .forEach((entry, at) => {
          total[at] += entry;
        });
    }
    const kinds = jump ? jump.filter((sigma) => sigma > 0).length : 0;
    return misfit(error, total) + (jump ? Math.max(LEAST_COST, noise.jumpCost(keyframe)) + KIND_COST * (kinds - 1) : 0);
  };
  const present = costOf(noise.jumps.get(keyframe));
  return [undefined, ...JUMPS.filter((jump) => jump[2] === 0 || !noise.scaleIsFixed)]
    .map((jump) => ({ jump, gain: present - costOf(jump) }))
    .reduce((a, b) => (b.gain > a.gain ? b : a));
}

/** No reading can gain more than the step's χ² against all other evidence, which is cheap to find. */
function couldJump({ residual, leverage }: StepFit, cost: number): boolean {
  const redundancy = Float64Array.from(leverage.flat(), (entry, at) => (at % 8 === 0 ? 1 + 1e-9 : 0) - entry);
  if (!choleskyInPlace(redundancy, 7)) return false;
  const whitened = Float64Array.from(residual);
  solveLower(redundancy, 7, whitened);
  return whitened.reduce((total, value) => total + value * value, 0) > cost;
}

/** How many objects were seen well on both sides of the step to a keyframe. */
const witnessesOf = ({ terms }: Problem, keyframe: number): number =>
  terms.filter(
    ({ trail: { sightings } }) =>
      sightings[WITNESS.sightings - 1]?.keyframe < keyframe &&
      sightings[sightings.length - WITNESS.sightings].keyframe >= keyframe,
  ).length;

/** Returns whether a jump was added. */
function reviseJumps(problem: Problem, noise: NoiseModel): boolean {
  const changes = fitSteps(problem)
    .flatMap((fit, index) => {
      const keyframe = index + 1;
      const isOpen = noise.jumps.has(keyframe) || couldJump(fit, noise.jumpCost(keyframe));
      if (!isOpen) return [];
      if (noise.isSurprising(keyframe) || witnessesOf(problem, keyframe) >= WITNESS.count)
        return { keyframe, ...bestJump(fit, keyframe, noise) };
      return noise.jumps.has(keyframe) ? { keyframe, jump: undefined, gain: Number.POSITIVE_INFINITY } : [];
    })
    .filter(({ gain }) => gain > 1e-6)
    .sort((a, b) => b.gain - a.gain);
  const made: { keyframe: number; reach: number }[] = [];
  let added = 0;
  for (const { keyframe, jump } of changes) {
    const isNew = !noise.jumps.has(keyframe);
    if (made.some((other) => Math.abs(other.keyframe - keyframe) <= other.reach)) continue;
    if (isNew && ++added > MOST_ADDED) continue;
    made.push({ keyframe, reach: isNew ? REACH.adding : REACH.removing });
    if (jump) noise.jumps.set(keyframe, jump);
    else noise.jumps.delete(keyframe);
  }
  return added > 0;
}

/**
 * Solves the problem while deciding at which steps the odometry jumped, and in what way, by the marginal likelihood
 * of each reading given all other evidence. That finds a jump even where a stiff path has spread it over many steps.
 */
export function solveWithJumps(problem: Problem, noise: NoiseModel): void {
  let searches = 0;
  while (problem.solve(noise, PATIENCE) && searches++ < MOST_SEARCHES && reviseJumps(problem, noise));
}
