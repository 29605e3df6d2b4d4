import * as sim3 from '../../../geometry/sim3.js';
import { distance } from '../../../geometry/vector.js';
import { rootMeanSquare } from '../../../support/statistics.js';
import type { Stretch } from '../../calibration.js';
import type { Draft } from '../draft.js';
import { deviations } from './validation.js';

/** Detectors miss for a keyframe or two all the time. */
const SHORTEST_UNSUPPORTED = 3;

function runsOf(flags: readonly boolean[]): Stretch[] {
  const runs: { from: number; to: number }[] = [];
  flags.forEach((flag, keyframe) => {
    if (flag && flags[keyframe - 1]) runs[runs.length - 1].to = keyframe;
    else if (flag) runs.push({ from: keyframe, to: keyframe });
  });
  return runs;
}

/** The stretches in which no mapped object was seen. */
export function unsupportedStretches({ poses, trails }: Draft): Stretch[] {
  const seen = new Set(trails.flatMap(({ sightings }) => sightings.map(({ keyframe }) => keyframe)));
  return runsOf(poses.map((_, keyframe) => !seen.has(keyframe))).filter(
    ({ from, to }) => to - from + 1 >= Math.min(SHORTEST_UNSUPPORTED, poses.length),
  );
}

/** Corrections under this many scene depths are rounding, not something that the objects asked for. */
const LEAST_CORRECTION = 1e-4;

/** How far two versions of a stretch differ in shape, or for a single step in where it ends: in scene depths. */
function differenceOf(a: readonly sim3.Similarity[], b: readonly sim3.Similarity[]): number {
  if (a.length > 2) return Math.sqrt(3) * rootMeanSquare(deviations(a, b));
  const [first, second] = [a, b].map(([start, end]) => sim3.apply(sim3.inverse(start), end.translation));
  return distance(first, second);
}

/** The stretches that stay as given though the objects asked for a correction, each with that correction's size. */
export function withdrawnStretches(correction: {
  readonly path: readonly sim3.Similarity[];
  readonly proposed: readonly sim3.Similarity[];
  /** By keyframe: how much of the correction of the step to it was kept. */
  readonly shares: readonly number[];
}): (Stretch & { readonly size: number })[] {
  const { path, proposed, shares } = correction;
  return runsOf(shares.map((share, keyframe) => keyframe > 0 && share === 0))
    .map(({ from, to }) => {
      const size = differenceOf(proposed.slice(from - 1, to + 1), path.slice(from - 1, to + 1));
      return { from: from - 1, to, size };
    })
    .filter(({ size }) => size > LEAST_CORRECTION);
}
