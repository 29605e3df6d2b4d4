import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { RUN_FILES, type RunFolder, readRunFolder } from '../../io/run/run-folder.js';
import { readScene } from '../../io/run/scene-file.js';
import type { Scene } from '../../scene/scene.js';

/** The run folder that `--map` names. Nothing in it is ever changed. */
export interface EarlierVisit extends RunFolder {
  readonly folder: string;
  /** In the frame of `map`. Absent from a run of the first release. */
  readonly scene?: Scene;
}

export async function readEarlierVisit(folder: string): Promise<EarlierVisit> {
  const results = await readRunFolder(folder);
  const file = join(folder, RUN_FILES.scene);
  return { ...results, folder, scene: existsSync(file) ? await readScene(file) : undefined };
}
