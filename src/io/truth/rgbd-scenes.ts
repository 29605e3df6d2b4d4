import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { glob } from 'tinyglobby';
import type { Camera } from '../../geometry/camera.js';
import { InputError } from '../../support/errors.js';
import { failOn } from '../../support/file-errors.js';

/** On scene 01, a focal length of 525 fits clearly better than the 570.3 that is often quoted. */
export const SCENES_CAMERA: Camera = {
  width: 640,
  height: 480,
  fx: 525,
  fy: 525,
  cx: 319.5,
  cy: 239.5,
  model: 'pinhole',
  distortion: [],
};
export const SCENES_FRAME_RATE = 30;
export const SCENE_COUNT = 14;

/** Where a scene's files are, or would be. */
export interface SceneFiles {
  readonly scene: number;
  /** Such as `scene_01`. */
  readonly name: string;
  /** The folder of frames or, where only that exists, a video made of them. */
  readonly frames: string;
  readonly poses: string;
  readonly cloud: string;
  readonly labels: string;
}

export function sceneFiles(root: string, scene: number): SceneFiles {
  const number = String(scene).padStart(2, '0');
  const name = `scene_${number}`;
  const [folder, video] = [join(root, 'imgs', name), join(root, `${name}.mp4`)];
  const [poses, cloud, labels] = ['pose', 'ply', 'label'].map((extension) =>
    join(root, 'pc', `${number}.${extension}`),
  );
  return { scene, name, frames: existsSync(video) && !existsSync(folder) ? video : folder, poses, cloud, labels };
}

/** The folder that holds `imgs` and `pc`: the one given, or the one that unpacking made inside it. */
export async function findScenesRoot(given: string): Promise<string> {
  await readdir(given).catch(failOn(given));
  const root = [given, join(given, 'rgbd-scenes-v2')].find((folder) =>
    ['imgs', 'pc'].some((name) => existsSync(join(folder, name))),
  );
  if (root) return root;
  throw new InputError('is not RGB-D Scenes v2. Name the folder that holds imgs/scene_01 and pc/01.pose.', {
    file: given,
  });
}

export interface SceneTrajectory {
  readonly scene: number;
  readonly file: string;
  /** What tells it from the scene's other trajectories, fit for a file name; empty if nothing is left. */
  readonly variant: string;
}

/** Best first: "scene_01", then a number that stands alone, so that the 3 of "orbslam3" is never taken. */
const SCENE_NUMBER = [/(?:scene|seq(?:uence)?)[ _-]?0*(\d{1,2})(?!\d)/i, /(?<![a-z\d])0*(\d{1,2})(?![a-z\d])/i];

/** ORB-SLAM3 is given lists of frames and times, which often lie beside its results. */
const NOT_A_TRAJECTORY = /(^|-)(rgb|depth|times|timestamps|associations?|groundtruth|log)$/i;

/** The trajectory files in or one folder below `directory` whose path holds a scene's number. */
export async function findSceneTrajectories(directory: string): Promise<SceneTrajectory[]> {
  await readdir(directory).catch(failOn(directory));
  const paths = await glob(['*.{txt,csv,tum}', '*/*.{txt,csv,tum}'], { cwd: directory, caseSensitiveMatch: false });
  const found: SceneTrajectory[] = [];
  for (const path of paths.sort()) {
    const stem = path.replace(/\.\w+$/, '');
    const match = SCENE_NUMBER.map((pattern) => pattern.exec(stem)).find(Boolean);
    if (!match) continue;
    const scene = Number(match[1]);
    const words = (stem.replace(match[0], ' ').match(/[\p{L}\d]+/gu) ?? []).join('-');
    if (NOT_A_TRAJECTORY.test(words)) continue;
    const taken = (variant: string): boolean =>
      found.some((other) => other.scene === scene && other.variant.toLowerCase() === variant.toLowerCase());
    let variant = words;
    for (let copy = 2; taken(variant); copy++) variant = `${words}${words && '-'}${copy}`;
    found.push({ scene, file: join(directory, path), variant });
  }
  return found;
}
