import { evaluateTrajectory, type TrajectoryError } from '../evaluation/trajectory-error.js';
import { countChanges, isChanged } from '../export/changes.js';
import { planRotation } from '../export/level.js';
import { transformPoses } from '../export/transform.js';
import { isPlanar, recordedUp, upOfMap } from '../export/up.js';
import type { Camera } from '../geometry/camera.js';
import type { TimedPose } from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import type { Vec2 } from '../geometry/vector.js';
import type { MapFile, RunFile } from '../io/run/run-files.js';
import type { MapPoint } from '../scene/map-point.js';
import { InputError } from '../support/errors.js';
import { thin } from '../support/thin.js';
import { describeObjects, shorten } from './beliefs.js';
import { REPORT_LIMITS } from './limits.js';
import { packPoints } from './packed-points.js';
import type { ChangePictures, ErrorSeries, ReportData, ReportPath, ReportStep } from './report-data.js';
import { runFacts, runSettings } from './run-facts.js';
import { clockOrigin } from './verdict.js';

/** What every report shows. */
export interface ReportSubject {
  readonly title: string;
  readonly map: MapFile;
  readonly run: RunFile;
  /** Refined, in the map's frame. */
  readonly trajectory: readonly TimedPose[];
  /** In the input's frame. */
  readonly inputTrajectory?: readonly TimedPose[];
  /** In any frame. */
  readonly groundTruth?: readonly TimedPose[];
  readonly camera?: Camera;
  /** The room's points, in the input's frame. */
  readonly points?: readonly MapPoint[];
}

export function describePath(poses: readonly TimedPose[], start: number, mapFromPath = sim3.identity): ReportPath {
  const kept = transformPoses(mapFromPath, thin(poses, REPORT_LIMITS.pathPoses));
  return {
    times: kept.map(({ time }) => sinceStart(time, start)),
    points: packPoints(kept.map(({ worldFromCamera }) => worldFromCamera.translation)),
  };
}

export function describePoints(
  points: readonly Pick<MapPoint, 'position' | 'colour'>[],
  mapFromInput = sim3.identity,
): ReportData['points'] {
  const kept = thin(points, REPORT_LIMITS.sparsePoints);
  if (kept.length === 0) return undefined;
  const colours = Buffer.alloc(3 * kept.length);
  for (const [index, { colour }] of kept.entries()) colours.set(colour, 3 * index);
  return {
    ...packPoints(kept.map(({ position }) => sim3.apply(mapFromInput, position))),
    colours: colours.toString('base64'),
  };
}

const sinceStart = (time: number, start: number): number => Number((time - start).toFixed(3));

function describeErrors({ ape, errors }: TrajectoryError, start: number): ErrorSeries {
  const sorted = errors.map(({ error }) => error).sort((a, b) => a - b);
  return {
    rmse: ape.rmse,
    overTime: thin(errors, REPORT_LIMITS.plotPoints).map(({ time, error }) => shorten<Vec2>([time - start, error])),
    quantiles: shorten(thin(sorted, 101)),
  };
}

interface Comparison {
  readonly truth?: ReportPath;
  readonly errors?: ReportData['errors'];
  readonly problem?: string;
}

function compareWithTruth({ trajectory, inputTrajectory, groundTruth }: ReportSubject, start: number): Comparison {
  if (!groundTruth) return {};
  try {
    const refined = evaluateTrajectory(trajectory, groundTruth);
    const input = inputTrajectory && evaluateTrajectory(inputTrajectory, groundTruth);
    const [first, last] = [trajectory[0].time, trajectory[trajectory.length - 1].time];
    const covered = groundTruth.filter(({ time }) => time >= first && time <= last);
    return {
      truth: describePath(covered, start, sim3.inverse(refined.truthFromEstimate)),
      errors: {
        pairs: refined.pairs,
        refined: describeErrors(refined, start),
        input: input && describeErrors(input, start),
      },
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { problem: `The ground truth could not be compared: ${error.message}` };
  }
}

function limitWarnings(warnings: readonly string[]): string[] {
  const more = warnings.length - REPORT_LIMITS.warnings;
  return more > 0 ? [...warnings.slice(0, REPORT_LIMITS.warnings), `${more} more are in run.json.`] : [...warnings];
}

/** Everything that the page shows. The steps' times are still the trajectory's own. */
export function assembleReport(
  subject: ReportSubject,
  steps: readonly ReportStep[],
  crops: ReadonlyMap<number, string> = new Map(),
  changes: ReadonlyMap<number, ChangePictures> = new Map(),
): ReportData {
  const { title, map, run, trajectory, inputTrajectory, points } = subject;
  const start = clockOrigin(trajectory, run.quality);
  const mapFromInput = map.frame?.mapFromInput ?? sim3.identity;
  const planar = run.command === 'solve' && isPlanar(trajectory, map.objects);
  const { truth, errors, problem } = compareWithTruth(subject, start);
  const { quality } = run;
  const tally = countChanges(map.objects);
  return {
    title,
    kind: run.command === 'solve' ? 'graph' : 'objects',
    planar,
    planFromMap: planRotation(map, upOfMap(map, trajectory, planar)),
    upIsGuessed: !planar && !recordedUp(map),
    quality: quality && {
      verdict: quality.verdict,
      reasons: quality.reasons.map((reason) => ({
        ...reason,
        from: sinceStart(reason.from, start),
        to: sinceStart(reason.to, start),
      })),
    },
    changes: tally === undefined ? undefined : { count: map.objects.filter(isChanged).length, tally },
    units: map.units,
    camera: subject.camera ?? run.camera,
    fixedRegions: run.fixedRegions,
    keyframeCount: run.keyframes,
    objectCount: map.objects.length,
    paths: {
      refined: describePath(trajectory, start),
      input: inputTrajectory && describePath(inputTrajectory, start, mapFromInput),
      truth,
    },
    points: describePoints(points ?? [], mapFromInput),
    objects: describeObjects(map.objects, crops).map((object) => ({ ...object, ...changes.get(object.id) })),
    steps: steps.map((step) => ({ ...step, time: sinceStart(step.time, start) })),
    errors,
    warnings: limitWarnings(problem ? [problem, ...run.warnings] : run.warnings),
    timingsMs: run.timingsMs,
    facts: runFacts(run, map, planar),
    settings: runSettings(run),
  };
}
