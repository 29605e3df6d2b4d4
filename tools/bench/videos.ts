// The research videos, and the spoilt trajectories made from them.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { subtract } from '../../src/geometry/vector.js';
import { formatTum, readTrajectory } from '../../src/io/trajectory/trajectory.js';
import type { RunOptions } from '../../src/pipeline/run/options.js';
import { sharedFile } from '../shared-data.js';

export type Video = RunOptions & { readonly input: string; readonly groundTruth: string };

/** Gives a run's inputs, and may write some into the scratch folder. */
type Case = (scratch: string) => Promise<Video>;

const scenes = (file: string): string => sharedFile('data/rgbd-scenes-v2', file);
export const SCENE: Video = {
  input: scenes('scene_01.mp4'),
  camera: scenes('camera.yaml'),
  groundTruth: scenes('pc/01.pose'),
};
const RUN_A = scenes('trajectories/scene_01-orbslam3-a.txt');

export function tum(name: string, trajectory?: string): Video {
  const file = (path: string): string => sharedFile(`data/tum-fr1-${name}`, path);
  return {
    ...{
      input: file('video.mp4'),
      camera: file('camera.yaml'),
      timestamps: file('rgb.txt'),
      groundTruth: file('groundtruth.txt'),
    },
    trajectory: trajectory && file(`trajectories/${trajectory}.txt`),
  };
}

const spoilt =
  (name: string, source: string, spoil: (poses: TimedPose[]) => TimedPose[]): Case =>
  async (scratch) => {
    const trajectory = join(scratch, `${name}.txt`);
    await writeFile(trajectory, formatTum(spoil(await readTrajectory(source))));
    return { ...SCENE, trajectory };
  };

/** Turns and scales the second half of a path about its middle. */
const fromTheMiddle =
  (degrees: number, scale: number) =>
  (poses: TimedPose[]): TimedPose[] => {
    const middle = poses.length >> 1;
    const pivot = poses[middle].worldFromCamera.translation;
    const linear = { ...sim3.identity, rotation: so3.exp([0, (degrees * Math.PI) / 180, 0]), scale };
    const change = { ...linear, translation: subtract(pivot, sim3.apply(linear, pivot)) };
    return poses.map((pose, index) =>
      index < middle ? pose : { ...pose, worldFromCamera: sim3.applyToPose(change, pose.worldFromCamera) },
    );
  };

const plain =
  (video: Video): Case =>
  async () =>
    video;

export const CASES: Readonly<Record<string, Case>> = {
  scene: plain(SCENE),
  'scene-a': plain({ ...SCENE, trajectory: RUN_A }),
  'scene-b': plain({ ...SCENE, trajectory: scenes('trajectories/scene_01-orbslam3-b.txt') }),
  'scene-a-scaled': spoilt('scaled', RUN_A, fromTheMiddle(0, 1.5)),
  'scene-a-kinked': spoilt('kinked', RUN_A, fromTheMiddle(15, 1)),
  'scene-a-cut': spoilt('cut', RUN_A, (poses) => poses.filter(({ time }) => time < 12 || time > 17)),
  'scene-true': spoilt('true', SCENE.groundTruth, (poses) => poses),
  'scene-no-camera': plain({ ...SCENE, camera: undefined }),
  xyz: plain(tum('xyz')),
  'xyz-no-camera': plain({ ...tum('xyz'), camera: undefined }),
  'xyz-2': plain(tum('xyz', 'orbslam2-a')),
  'xyz-3': plain(tum('xyz', 'orbslam3-a')),
  rpy: plain(tum('rpy')),
  'rpy-no-camera': plain({ ...tum('rpy'), camera: undefined }),
};
