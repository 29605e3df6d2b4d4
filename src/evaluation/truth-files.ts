import { existsSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { spatialPoint } from '../export/graph-values.js';
import { readGraph } from '../io/graph/factor-graph.js';
import type { TrajectoryOptions } from '../io/options.js';
import { RUN_FILES } from '../io/run/run-folder.js';
import { type InputPose, readTrajectory } from '../io/trajectory/trajectory.js';
import { readLabelledCloud } from '../io/truth/rgbd-scenes-labels.js';
import { readTrueMap, type TrueMap } from '../io/truth/true-objects.js';
import { InputError, type Warn } from '../support/errors.js';
import { truthInCloud } from './cloud-objects.js';
import { storedPath } from './graph-paths.js';

export const isGraphFile = (path: string): boolean => extname(path).toLowerCase() === '.fg';

/** The path itself, or that file of the run if the path is a folder. */
export const runFileAt = (path: string, file: keyof typeof RUN_FILES): string =>
  existsSync(path) && statSync(path).isDirectory() ? join(path, RUN_FILES[file]) : path;

/** A path from a trajectory file, a run folder, or the variables of a graph. */
export async function readPath(path: string, options: TrajectoryOptions & { warn?: Warn } = {}): Promise<InputPose[]> {
  return isGraphFile(path) ? storedPath(await readGraph(path)) : readTrajectory(runFileAt(path, 'trajectory'), options);
}

/** A file with a row per frame and no times, such as a `.pose`, gives whole-numbered times their meaning. */
export function framesToTimes(estimate: InputPose[], truth: readonly InputPose[], warn?: Warn): InputPose[] {
  if (truth.length < 2 || truth[1].row !== 1 || truth[1].time === 1) return estimate;
  if (!estimate.every(({ time }) => Number.isInteger(time))) return estimate;
  warn?.("The estimate's times are whole numbers, and were taken as frame numbers. --time-unit s keeps them.");
  return estimate.map((pose) => ({ ...pose, time: pose.time * truth[1].time }));
}

/** True objects from JSON, from a `.ply` and `.label` of RGB-D Scenes (name either), or from a graph's landmarks. */
export async function readTruth(path: string): Promise<TrueMap> {
  const truth = await truthOf(runFileAt(path, 'map'));
  if (truth.objects.length === 0)
    throw new InputError('holds no objects to score against. Is it the right file?', { file: path });
  return truth;
}

async function truthOf(path: string): Promise<TrueMap> {
  const cloud = /^(.*)\.(ply|label)$/s.exec(path);
  if (cloud) return truthInCloud(await readLabelledCloud(`${cloud[1]}.ply`, `${cloud[1]}.label`));
  if (!isGraphFile(path)) return readTrueMap(path);
  const landmarks = (await readGraph(path)).variables.filter(({ kind }) => kind === 'R2' || kind === 'R3');
  return { objects: landmarks.map(({ name, values }) => ({ label: name, position: spatialPoint(values) })) };
}

/** The true trajectory that belongs to a file of true objects, where a known layout has one beside it. */
export function trajectoryBeside(truthPath: string): string | undefined {
  if (isGraphFile(truthPath)) return truthPath;
  const file = runFileAt(truthPath, 'map');
  if (basename(file) === RUN_FILES.map) return [join(dirname(file), RUN_FILES.trajectory)].find(existsSync);
  const scene = /^(?:scene_)?(\d\d)\./.exec(basename(file))?.[1];
  const names = scene ? [`${scene}.pose`, `pc/${scene}.pose`] : ['groundtruth.txt', 'truth.txt'];
  return names.map((name) => join(dirname(file), name)).find(existsSync);
}
