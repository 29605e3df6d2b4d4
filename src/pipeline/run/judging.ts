import { doubtPath } from '../../adjustment/evidence/path-doubt.js';
import { GivenMotion } from '../../adjustment/given-motion.js';
import { pathRadiusOf } from '../../adjustment/path-alignment.js';
import type { Quality } from '../../adjustment/quality.js';
import { doubtRepeats, type FramePose } from '../../adjustment/repeats.js';
import { judge, type Span } from '../../adjustment/verdict.js';
import { sceneDepthOf } from '../../scene/visibility.js';
import { sum } from '../../support/statistics.js';
import { clockOf, givenViewsOf, hasPoints, type Survey } from '../survey/survey.js';
import type { RunInputs } from './inputs.js';
import type { Mapping } from './mapping.js';

/** Seconds without a pose from which a gap is worth a word. */
const LEAST_GAP = 0.7;
/** A given step that is off by this many σ is a jump. */
const JUMP = 25;
/** Scene depths: a smaller withdrawn correction is not worth a word. */
const LEAST_WITHDRAWN = 0.002;

/** The stretches of frames that have no pose, and how many frames each holds. A cut in the video is no such stretch. */
function gapsIn(times: readonly number[], placed: ReadonlyMap<number, unknown>): (Span & { frames: number })[] {
  const gaps: (Span & { frames: number })[] = [];
  for (let first = 0, end = 0; first < times.length; first = end + 1) {
    for (end = first; end < times.length && !placed.has(end); ) end++;
    if (end > first) gaps.push({ from: times[first], to: times[end - 1], frames: end - first });
  }
  return gaps.filter(({ from, to }) => to - from > LEAST_GAP);
}

/** Gathers the evidence inside a finished run. `measures` are the numbers behind the verdict, for `run.json`. */
export function judgeRun(
  { scene, odometry }: Survey,
  { stops, result, joint }: Mapping,
  inputs: RunInputs,
  placed: ReadonlyMap<number, unknown>,
  frames: readonly FramePose[],
): { quality: Quality; measures: Record<string, unknown> } {
  const lastPass = { sceneDepth: 1, jumps: [], withdrawn: [], unsupported: [], ...result.calibration };
  const { offset, rate } = clockOf(odometry, inputs.frames?.times);
  const onPath = (time: number): number => offset + rate * time;
  const between = ({ from, to }: Span): Span => ({ from: stops[Math.max(0, from)].time, to: stops[to].time });
  const common = { span: between({ from: 0, to: stops.length - 1 }), unplaced: [], unplacedShare: 0 };
  const unsupported = lastPass.unsupported.map(between);
  const withdrawn = lastPass.withdrawn
    .filter(({ size }) => size > LEAST_WITHDRAWN)
    .map((one) => ({ ...between(one), size: one.size }));
  if (!hasPoints(scene)) {
    const jumps = lastPass.jumps.map((to) => between({ from: to - 1, to }));
    const radius = pathRadiusOf(result.poses) / lastPass.sceneDepth;
    const pathDeviation = Number.isFinite(lastPass.pathDeviation) ? lastPass.pathDeviation : undefined;
    return {
      quality: judge({ ...common, radius, jumps, withdrawn, unsupported, pathDeviation }),
      measures: {},
    };
  }

  const given = inputs.odometry ? givenViewsOf(odometry, stops) : [];
  const depth = sceneDepthOf(scene.views);
  const motion = new GivenMotion(given, depth);
  const { along, ...ofPoints } = doubtPath(scene, given);
  const repeats = doubtRepeats(frames) / depth;
  const pathDoubt = { ...ofPoints, repeats, path: Math.hypot(ofPoints.path, repeats) };
  const { times } = inputs.frames as NonNullable<RunInputs['frames']>;
  const gaps = gapsIn(times, placed);
  const isBare = ({ from, to }: Span): boolean =>
    !scene.views.some((view) => view.observations.size > 0 && onPath(view.time) > from && onPath(view.time) < to);
  const quality = judge({
    ...common,
    radius: pathRadiusOf(result.poses) / depth,
    jumps: motion.misfits.flatMap((misfit, index) =>
      misfit > JUMP ? { from: onPath(given[index].view.time), to: onPath(given[index + 1].view.time) } : [],
    ),
    withdrawn: joint ? [] : withdrawn,
    unsupported: unsupported.filter(isBare),
    unplaced: gaps.map(({ from, to }) => ({ from: onPath(from), to: onPath(to) })),
    unplacedShare: sum(gaps.map(({ frames }) => frames)) / times.length,
    points: {
      ...pathDoubt,
      along: along.map((one) => ({ ...one, time: onPath(one.time) })),
      isCalibrated: scene.lens.trust !== 'guessed',
    },
    joint,
    heldByObjects: lastPass.pathDeviation,
  });
  const measures = {
    ...joint,
    pathDoubt: { ...pathDoubt, sceneDepth: depth },
    givenNoise: inputs.odometry && motion.noise,
  };
  return { quality, measures };
}
