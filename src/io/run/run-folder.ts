import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { TimedPose } from '../../geometry/se3.js';
import { InputError } from '../../support/errors.js';
import { readTrajectory } from '../trajectory/trajectory.js';
import { type MapFile, type RunFile, readMap, readRun } from './run-files.js';

/** The files of a run folder. `run.json` is written last, so a folder that has it is complete. */
export const RUN_FILES = {
  trajectory: 'trajectory.txt',
  inputTrajectory: 'input-trajectory.txt',
  frames: 'frames.txt',
  scene: 'scene.bin.gz',
  map: 'map.json',
  separateMaps: 'separate-maps.json',
  detections: 'detections.jsonl',
  graph: 'graph.fg',
  samples: 'samples.json',
  report: 'report.html',
  run: 'run.json',
} as const;

/** Inside a run folder: what an unfinished run has saved. */
export const WORK_FOLDER = '.unfinished';
/** Inside the work folder: what a live session has saved. */
export const LIVE_WORK = 'live';

export interface RunFolder {
  readonly map: MapFile;
  readonly run: RunFile;
  /** Refined: one pose for every input pose. */
  readonly trajectory: readonly TimedPose[];
  readonly inputTrajectory?: readonly TimedPose[];
}

/** Reads the results of a finished `run` or `solve`. */
export async function readRunFolder(directory: string): Promise<RunFolder> {
  const path = (file: keyof typeof RUN_FILES): string => join(directory, RUN_FILES[file]);
  if (!existsSync(path('run'))) {
    if (existsSync(join(directory, WORK_FOLDER, LIVE_WORK))) {
      throw new InputError(`holds a live session that was cut off. Finish it with: gapslam live --out ${directory}`, {
        file: directory,
      });
    }
    const problem = existsSync(directory) ? `holds no finished run (no ${RUN_FILES.run})` : 'no such folder';
    throw new InputError(`${problem}. Name the --out folder of "gapslam run" or "gapslam solve".`, { file: directory });
  }
  return {
    run: await readRun(path('run')),
    map: await readMap(path('map')),
    trajectory: await readTrajectory(path('trajectory')),
    inputTrajectory: existsSync(path('inputTrajectory')) ? await readTrajectory(path('inputTrajectory')) : undefined,
  };
}
