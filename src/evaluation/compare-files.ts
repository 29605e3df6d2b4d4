import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as sim3 from '../geometry/sim3.js';
import type { TrajectoryOptions } from '../io/options.js';
import { readMap, readRun } from '../io/run/run-files.js';
import { RUN_FILES } from '../io/run/run-folder.js';
import { InputError, type Warn } from '../support/errors.js';
import { alignPaths } from './alignment.js';
import type { Alignment } from './alignment-names.js';
import { evaluateMap, type MapScore, type MapScoreOptions, upErrorDegrees } from './map-score.js';
import { evaluateTrajectory, pairByTime, type TrajectoryError } from './trajectory-error.js';
import { framesToTimes, isGraphFile, readPath, readTruth, runFileAt, trajectoryBeside } from './truth-files.js';

/** The flags of `gapslam eval trajectory`. Those for reading poses concern the estimate. */
export interface PathFileOptions extends TrajectoryOptions {
  readonly align?: Alignment;
  readonly truthTimes?: string;
  readonly warn?: Warn;
}

export type PathComparison = TrajectoryError & { readonly estimatePoses: number; readonly truthPoses: number };

/** Above this mean angle, a fault of convention is likelier than drift. */
const SUSPECT_DEGREES = 45;

export async function comparePathFiles(
  estimateFile: string,
  truthFile: string,
  options: PathFileOptions,
): Promise<PathComparison> {
  const { align = 'sim3', timeUnit, timeOffset = 0, maxTimeDifference, warn } = options;
  const truth = await readPath(truthFile, { trajectoryTimes: options.truthTimes, warn });
  const read = (await readPath(estimateFile, options)).map((pose) => ({ ...pose, time: pose.time + timeOffset }));
  const estimate =
    timeUnit === undefined || timeUnit === 'frames' ? framesToTimes(read, truth, timeUnit ? undefined : warn) : read;
  const result = naming(`${estimateFile} against ${truthFile}`, () =>
    evaluateTrajectory(estimate, truth, { align, maxTimeDifference }),
  );
  const notes = [...result.notes];
  if (result.pairs < Math.min(estimate.length, truth.length) / 2) {
    notes.push('Under half of the poses matched. If the clocks differ, use --time-offset or --max-time-difference.');
  }
  if (align !== 'none' && result.apeDegrees.mean > SUSPECT_DEGREES) {
    notes.push(
      'The orientations disagree widely. If the files differ in camera axes or quaternion order, RPE is meaningless.',
    );
  }
  return { ...result, notes, estimatePoses: estimate.length, truthPoses: truth.length };
}

function naming<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${error.message}.`, { file }) : error;
  }
}

/** The flags of `gapslam eval map`. */
export interface MapFileOptions extends Omit<MapScoreOptions, 'truthFromMap'> {
  /** The path in the map's frame. Default: the `trajectory.txt` beside the map. */
  readonly trajectory?: string;
  /** The path in the truth's frame. Default: one beside the true objects, else the one that the run was given. */
  readonly groundTruth?: string;
  readonly align?: Alignment;
  readonly maxTimeDifference?: number;
  readonly warn?: Warn;
}

export interface MapAlignment {
  readonly align: Alignment;
  /** The true trajectory that was used, and how many poses matched it. */
  readonly groundTruth?: string;
  readonly pairs: number;
  readonly truthFromMap: sim3.Similarity;
  readonly notes: readonly string[];
}

export interface MapComparison extends MapAlignment, MapScore {
  /** Present where the truth has an `up`. NaN where the map has none. */
  readonly upErrorDegrees?: number;
}

/** Objects stand well off the path, so even a nearly straight one must not decide the turn about its line. */
const STRAIGHT_FOR_MAPS = 0.02;

export async function compareMapFiles(
  mapPath: string,
  truthPath: string,
  options: MapFileOptions,
): Promise<MapComparison> {
  const mapFile = runFileAt(mapPath, 'map');
  const { objects, up } = await readMap(mapFile);
  const { objects: truth, up: trueUp } = await readTruth(truthPath);
  const alignment = await alignMap(dirname(mapFile), truthPath, options);
  // A graph names its landmarks, so they match by name at any distance.
  const byName = isGraphFile(truthPath) && objects.some(({ label }) => truth.some((actual) => actual.label === label));
  const matching = byName ? { requireLabels: true, maxDistance: options.maxDistance ?? Infinity } : {};
  return {
    ...alignment,
    ...evaluateMap(objects, truth, { ...options, ...matching, truthFromMap: alignment.truthFromMap }),
    ...(trueUp && { upErrorDegrees: upErrorDegrees(up, trueUp, alignment.truthFromMap) }),
  };
}

async function alignMap(folder: string, truthPath: string, options: MapFileOptions): Promise<MapAlignment> {
  const unaligned = { align: 'none', pairs: 0, truthFromMap: sim3.identity, notes: [] } as const;
  const { align = 'sim3', warn } = options;
  if (align === 'none') return unaligned;
  const beside = (file: keyof typeof RUN_FILES): string | undefined => [join(folder, RUN_FILES[file])].find(existsSync);
  const [trajectory, runFile] = [options.trajectory ?? beside('trajectory'), beside('run')];
  const groundTruth =
    options.groundTruth ?? trajectoryBeside(truthPath) ?? (runFile && (await readRun(runFile)).inputs.groundTruth);
  if (!trajectory || !groundTruth) {
    const lack = trajectory ? 'the true trajectory (--ground-truth)' : "the map's trajectory (--trajectory)";
    if (options.align || options.groundTruth || options.trajectory)
      throw new InputError(`aligning the map needs ${lack}. Give it, or use --align none.`);
    return {
      ...unaligned,
      notes: [
        `Without ${lack}, the map was compared as it is. That is right only if it is in the truth's frame and unit.`,
      ],
    };
  }
  const truePath = await readPath(groundTruth, { warn });
  const path = framesToTimes(await readPath(trajectory, { warn }), truePath);
  return naming(`${trajectory} against ${groundTruth}`, () => {
    const pairs = pairByTime(path, truePath, options.maxTimeDifference);
    const { truthFromEstimate, notes } = alignPaths(pairs, align, STRAIGHT_FOR_MAPS);
    return { align, groundTruth, pairs: pairs.length, truthFromMap: truthFromEstimate, notes };
  });
}
