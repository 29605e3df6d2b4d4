import { fitSimilarity } from '../geometry/fit-similarity.js';
import type { Pose3, TimedPose } from '../geometry/se3.js';
import * as se3 from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import { centroid, distance, type Vec3 } from '../geometry/vector.js';
import { correctPoses } from '../objects/keyframes.js';
import { median, rootMeanSquare, sum } from '../support/statistics.js';

/** One camera in two frames of reference. */
export interface PosePair {
  readonly source: Pose3;
  readonly target: Pose3;
}

/** Orientations count as points this far from the camera, as a share of the path's radius. They fix a straight path's roll. */
const LEVER = 0.3;
/** A pair that misses by more than this many times the median takes no part in a fit. */
const TRIM = 3;
/** A local scale comes from this many steps on either side. */
const REACH = 6;

/** The root mean square distance of the cameras from their middle. */
export function pathRadiusOf(poses: readonly Pose3[]): number {
  const centre = centroid(poses.map(({ translation }) => translation));
  return rootMeanSquare(poses.map(({ translation }) => distance(translation, centre)));
}

function marksOf(pose: Pose3, lever: number): Vec3[] {
  return [-lever, lever].flatMap((length) => [se3.apply(pose, [length, 0, 0]), se3.apply(pose, [0, 0, length])]);
}

function fitAll(pairs: readonly PosePair[]): sim3.Similarity {
  const [sources, targets] = [pairs.map(({ source }) => source), pairs.map(({ target }) => target)];
  const radii = [pathRadiusOf(sources), pathRadiusOf(targets)];
  const [from, to] = radii.every((radius) => radius > 0) ? radii : [1, 1];
  return fitSimilarity(
    sources.flatMap((pose) => marksOf(pose, LEVER * from)),
    targets.flatMap((pose) => marksOf(pose, LEVER * to)),
  );
}

/** How far each pair misses, in the source's unit. */
export const missesOf = (targetFromSource: sim3.Similarity, pairs: readonly PosePair[]): number[] =>
  pairs.map(
    ({ source, target }) =>
      distance(sim3.apply(targetFromSource, source.translation), target.translation) / targetFromSource.scale,
  );

/** `targetFromSource` for two versions of a path. Where one jumps, this follows the longer part, and doesn't split the difference. */
export function alignPaths(pairs: readonly PosePair[]): sim3.Similarity {
  const third = (part: number): number => Math.round((part * pairs.length) / 3);
  const parts = pairs.length < 6 ? [] : [0, 1, 2].map((part) => pairs.slice(third(part), third(part + 1)));
  const trials = [pairs, ...parts].map(fitAll).map((fit) => ({ fit, miss: median(missesOf(fit, pairs)) }));
  let { fit } = trials.reduce((best, trial) => (trial.miss < best.miss ? trial : best));
  for (let round = 0; round < 3 && parts.length > 0; round++) {
    const misses = missesOf(fit, pairs);
    const limit = TRIM * median(misses);
    fit = fitAll(pairs.filter((_, index) => misses[index] <= limit));
  }
  return fit;
}

interface Step {
  readonly ratio: number;
  readonly weight: number;
}

function weightedMedian(steps: readonly Step[]): number {
  let left = sum(steps.map(({ weight }) => weight)) / 2;
  for (const { ratio, weight } of steps.toSorted((a, b) => a.ratio - b.ratio)) {
    left -= weight;
    if (left <= 0) return ratio;
  }
  return 1;
}

/** At each pair, the target's length per length of the source. Where the camera rests, that of the whole path. */
export function localScales(pairs: readonly PosePair[]): number[] {
  const lengths = pairs.slice(1).map(({ source, target }, index) => ({
    from: distance(source.translation, pairs[index].source.translation),
    to: distance(target.translation, pairs[index].target.translation),
  }));
  // No step outweighs two usual ones, or a jump would set the scale.
  const usual = sum(lengths.map(({ to }) => to)) / (lengths.length || 1);
  const steps = lengths.map(({ from, to }) =>
    from > 0 && to > 0 ? [{ ratio: to / from, weight: Math.min(to, 2 * usual) }] : [],
  );
  const whole = { ratio: weightedMedian(steps.flat()), weight: usual };
  return pairs.map((_, index) =>
    weightedMedian([whole, ...steps.slice(Math.max(0, index - REACH), index + REACH).flat()]),
  );
}

/** Bends a path through the poses known for some of its rows. */
export function bendPath(poses: readonly TimedPose[], known: ReadonlyMap<number, Pose3>): TimedPose[] {
  const rows = [...known.keys()].sort((a, b) => a - b);
  const pairs = rows.map((row) => ({ source: poses[row].worldFromCamera, target: known.get(row) as Pose3 }));
  const scales = localScales(pairs);
  return correctPoses(
    poses,
    rows,
    pairs.map(({ target }, index) => ({ ...target, scale: scales[index] })),
  );
}
