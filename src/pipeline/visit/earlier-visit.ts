import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type KeyframeSpots, readKeyframeSpots } from '../../io/run/keyframe-spots.js';
import { checkObjects } from '../../io/run/run-files.js';
import { RUN_FILES, type RunFolder, readRunFolder } from '../../io/run/run-folder.js';
import { readScene } from '../../io/run/scene-file.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';

/** The run folder that `--map` names. Nothing in it is ever changed. */
export interface EarlierVisit extends RunFolder {
  readonly folder: string;
  /** In the frame of `map`. Absent from a run of the first release. */
  readonly scene?: Scene;
  /** Empty where the folder has lost its detections. */
  readonly keyframes: readonly KeyframeSpots[];
}

export async function readEarlierVisit(folder: string): Promise<EarlierVisit> {
  const results = await readRunFolder(folder);
  if (!results.run.camera) {
    throw new InputError('holds a solved graph, which shows no place. Give --map the folder of a "gapslam run".', {
      file: folder,
    });
  }
  const [sceneFile, detectionsFile] = [RUN_FILES.scene, RUN_FILES.detections].map((name) => join(folder, name));
  const scene = existsSync(sceneFile) ? await readScene(sceneFile) : undefined;
  for (const { objects } of scene?.visits ?? []) checkObjects(objects, sceneFile);
  const keyframes = existsSync(detectionsFile) ? await readKeyframeSpots(detectionsFile, results) : [];
  return { ...results, folder, scene, keyframes };
}
